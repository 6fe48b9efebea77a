"""Which method finds the answer: the race, and the hand-over from a search to an exact method."""

from solver_core.handover.schedule import finish, from_nothing, resume

__all__ = ["finish", "from_nothing", "resume"]
