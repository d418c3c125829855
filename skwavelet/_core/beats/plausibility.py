"""Whether a list of beats could be a heart's."""

import numpy as np

from ..types import BoolArray, IntArray
from .spans import beat_intervals

_SLOWEST, _FASTEST = 25, 240  # beats a minute
_LONGEST_PAUSE = 3.0  # s
_PAUSED_SHARE = 0.25
_ERRATIC = 0.35  # atrial fibrillation stays below about 0.25


def implausibility(beats: IntArray, fs: float, present: BoolArray) -> str | None:
    """What is wrong with the beats of one signal, or None."""
    recorded = np.cumsum(present) / fs
    if recorded[-1] < _LONGEST_PAUSE:
        return None
    if not len(beats):
        return f"there are none in {recorded[-1]:.0f} s"
    waits = np.diff(recorded[beats], prepend=0, append=recorded[-1])
    paused = waits[waits > _LONGEST_PAUSE].sum() / recorded[-1]
    if paused > _PAUSED_SHARE:
        return f"{paused:.0%} of the signal lies in pauses of over {_LONGEST_PAUSE:g} s"
    if len(beats) < 3:
        return None
    intervals = beat_intervals(beats, present) / fs
    rate = 60 / np.median(intervals)
    if not _SLOWEST <= rate <= _FASTEST:
        return f"their rate is {rate:.0f} a minute"
    # Bigeminy and trigeminy are regular from one cycle of two or three beats to the next.
    if len(intervals) >= 20 and all(
        np.median(np.abs(np.log(intervals[lag:] / intervals[:-lag]))) > _ERRATIC
        for lag in (1, 2, 3)
    ):
        return "they have no rhythm"
    return None
