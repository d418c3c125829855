"""Keeping the allocator from undoing the gain of working in pieces."""

import numpy as np


def keep_freed_memory() -> None:
    """Stop glibc from returning each piece's arrays to the system, to fault them in again.

    It keeps up to twice the largest block that it has seen freed. This one is never touched.
    """
    np.empty(30 << 20, np.uint8)
