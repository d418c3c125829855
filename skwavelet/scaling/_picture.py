"""A picture of a few seconds of the cleaned channels, before and after."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..io._source import Channel, windows

PICTURE_SUFFIXES = (".png", ".pdf", ".svg")

_DURATION = 10.0  # s
_MOST_CHANNELS = 4
_EAST_ASIAN_FONTS = ("Microsoft YaHei", "Arial Unicode MS", "Noto Sans CJK JP", "Malgun Gothic")


def check_picture(path: Path) -> Path:
    if path.suffix.lower() not in PICTURE_SUFFIXES:
        raise ValueError(f"{path}: a picture's name must end in {', '.join(PICTURE_SUFFIXES)}.")
    return path


def draw_channels(pairs: Sequence[tuple[Channel, Channel]], path: Path) -> None:
    """Only channel names and units are drawn: a file's name or header may name a person."""
    from matplotlib.figure import Figure

    from ..plots import DenoisingDisplay

    shown = pairs[:_MOST_CHANNELS]
    figure = Figure(figsize=(11, 0.3 + 4.5 * len(shown)), layout="constrained")
    for part, (before, after) in zip(
        figure.subfigures(len(shown), squeeze=False)[:, 0], shown, strict=True
    ):
        start, stop = _live_window(before)
        DenoisingDisplay.from_signals(
            before.read(start, stop),
            after.read(start, stop),
            fs=before.fs,
            start=start / before.fs,
            unit=before.unit,
            title=before.name[:80],
            ax=part.subplots(3, sharex=True),
        )
    if len(pairs) > len(shown):
        figure.suptitle(f"The first {len(shown)} of {len(pairs)} cleaned channels")
    save_figure(figure, path)


def save_figure(figure: Any, path: Path) -> None:
    from matplotlib.font_manager import get_font_names
    from matplotlib.text import Text

    # Matplotlib's own font has no Chinese, Japanese or Korean; most systems have one that does.
    fallbacks = [name for name in _EAST_ASIAN_FONTS if name in get_font_names()]
    for text in figure.findobj(Text):
        if not text.get_text().isascii():
            text.set_fontfamily([*text.get_fontfamily(), *fallbacks])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(path, dpi=110)


def _live_window(channel: Channel) -> tuple[int, int]:
    """The first window in which the signal mostly moves, or else the first."""
    size = max(round(_DURATION * channel.fs), 2)
    for start, stop in windows(channel.n_times, size):
        if np.mean(np.abs(np.diff(channel.read(start, stop), prepend=np.nan)) > 0) > 0.25:
            return max(stop - size, 0), stop
    return 0, min(size, channel.n_times)
