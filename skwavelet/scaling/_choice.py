"""Which of a file's channels to clean."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..io._kinds import is_generic, kind_of
from ..io._options import option
from ..io._source import Channel, FileError, find_channels

SIGNALS = ("ecg", "emg")

_MARKER_LEVELS = 8


def choose_channels(channels: Sequence[Channel], signal: str, wanted: Any = None) -> list[int]:
    """Those `wanted`; else those named like `signal`; else those that nothing marks as other."""
    if wanted is not None:
        return sorted(find_channels(channels, wanted))
    kinds = [kind_of(channel) for channel in channels]
    other = next((kind for kind in SIGNALS if kind in kinds), None)
    chosen = [number for number, kind in enumerate(kinds) if kind == signal] or [
        number
        for number, channel in enumerate(channels)
        if kinds[number] is None
        # Who names one signal would have named the other, unless it has no name at all.
        and (other is None or is_generic(channel.name))
        and (len(channels) == 1 or not _is_marker(channel))
    ]
    if not chosen:
        raise FileError(
            f"none of its channels ({', '.join(channel.name for channel in channels)}) looks like "
            f"an {signal.upper()}. Pass {option('signal', other) + ' or ' if other else ''}"
            f"{option('channels')}."
        )
    return chosen


def _is_marker(channel: Channel) -> bool:
    levels = np.empty(0)
    for piece in channel.pieces():
        levels = np.union1d(levels, piece[~np.isnan(piece)])
        if len(levels) > _MARKER_LEVELS:
            return False
    return True
