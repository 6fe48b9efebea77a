"""Make a test's own worker process die in the middle of a task."""

import os
from itertools import count


def die_once(marker, function, *args):
    if not marker.exists():
        marker.touch()
        os._exit(1)
    return function(*args)


class DiesOnce:
    """An executor whose worker dies the first time it starts on task number `task`."""

    def __init__(self, executor, marker, task=0):
        self.executor, self.marker, self.task, self.numbers = executor, marker, task, count()

    def submit(self, function, *args):
        if next(self.numbers) == self.task:
            return self.executor.submit(die_once, self.marker, function, *args)
        return self.executor.submit(function, *args)
