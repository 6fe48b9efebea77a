"""Counts of what the data structures were asked to do, and of what it cost."""

from dataclasses import dataclass


@dataclass
class Work:
    # Operations.
    multi_steps: int = 0
    newton_steps: int = 0
    rebuilds: int = 0  # Locator.Initialize
    batch_updates: int = 0  # Locator.BatchUpdate, apart from the one in Initialize
    updates: int = 0  # Locator.Update
    solves: int = 0  # Locator.Solve
    checked_arcs: int = 0
    confirmed_arcs: int = 0

    # Laplacian solves with L or L_FF, whose size is that of the whole graph.
    graph_solves: int = 0

    # Local work, in items touched.
    walk_steps: int = 0  # plain steps, and matrix entries of jumps out of traps
    visits: int = 0  # entries read from the index of stored walks
    samples: int = 0  # pairs of walks turned into an edge of the Schur complement
    sparsifier_edges: int = 0  # read to set up a solve on the terminals
    projection_entries: int = 0  # of the DemandProjector's array, read or written
    sketch_entries: int = 0  # of the sketch, read or computed

    @property
    def local(self) -> int:
        """All the local work. Solve, Update and Check do no other."""
        walking = self.walk_steps + self.visits + self.samples
        return walking + self.sparsifier_edges + self.projection_entries + self.sketch_entries
