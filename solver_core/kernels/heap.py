"""Keeping a solve's memory for the next, since the system is slow to hand out fresh pages.

The C library on Linux returns each large array to the system as it is freed. But once it has freed
one block of up to 32 MiB, it serves smaller ones from its own heap, and keeps twice that much.
"""

import numpy as np

_BYTES_AN_ARC = 256
_LARGEST = 31 << 20


def keep_memory_for(arcs: int) -> None:
    """The block is never touched, so this costs next to nothing where it does nothing."""
    np.empty(min(_BYTES_AN_ARC * arcs, _LARGEST), np.uint8)
