"""The undecimated transform, for any length and with no wrap-around."""

import math
from functools import cached_property

import numpy as np

from ..._kernels import undecimated
from ..._kernels.extension import MODES
from ..._kernels.jit import frozen
from ..types import FloatArray
from .base import Bands, Transform, row_groups


class Undecimated(Transform):
    """The à trous algorithm on the continued signal, scaled like `pywt.swt`.

    All bands have one length and are aligned: sample t is at index ``t + margin``. The margins
    hold the coefficients outside the signal that the inverse needs. A mirrored signal repeats
    after 2·n_times samples, so that a band is never longer than this.
    """

    kind = "swt"

    @cached_property
    def margin(self) -> int:
        """The number of coefficients before the signal's first sample."""
        before, after = self._reach
        whole = self.sizes[0] == self.n_times + before + after
        return before if whole else (self.sizes[0] - self.n_times) // 2

    @cached_property
    def sizes(self) -> tuple[int, ...]:
        return (self._at_most_a_period(self.n_times + sum(self._reach)),) * (self.level + 1)

    def step(self, band: int) -> int:
        return 1

    def origin(self, band: int) -> float:
        return self._shifts[band] - self.delay(band) - self.margin

    def proper(self, band: int) -> slice:
        return slice(self.margin, self.margin + self.n_times)

    def forward(self, rows: FloatArray) -> Bands:
        self._check_rows(rows)
        lead = sum(self._reach)
        rings = np.empty((2, self._at_most_a_period(self.n_times + 2 * lead)), rows.dtype)
        starts = [
            lead - self.margin + shift - self.span(band) for band, shift in enumerate(self._shifts)
        ]
        low, high = (
            np.array(taps[::-1], rows.dtype) for taps in (self.bank.dec_lo, self.bank.dec_hi)
        )
        bands = np.empty((self.level + 1, len(rows), self.sizes[0]), rows.dtype)
        mode = MODES.index("periodic" if self.mode == "periodization" else self.mode)
        at = np.empty(len(low), np.intp)
        undecimated.analyse(frozen(rows), low, high, lead, mode, np.array(starts), at, rings, bands)
        return tuple(bands)

    def inverse(self, bands: Bands, out: FloatArray | None = None) -> FloatArray:
        out = self._output(bands, out)
        low, high = (
            np.array(taps[::-1], out.dtype) / 2 for taps in (self.bank.rec_lo, self.bank.rec_hi)
        )
        at = np.empty(len(low), np.intp)
        for group in row_groups(len(out), 4 * self.sizes[0]):
            smooth, start = bands[-1][group], self.margin - self._shifts[-1]
            for band in reversed(range(self.level)):
                target = out[group]
                if band:
                    needed = self._at_most_a_period(self.n_times + self.span(band - 1))
                    target = np.empty((len(smooth), needed), out.dtype)
                detail = frozen(bands[band][group], out.dtype)
                first = self.margin - self._shifts[band]
                smooth = frozen(smooth, out.dtype)
                undecimated.synthesise(smooth, start, 2**band, low, at, False, target)
                undecimated.synthesise(detail, first, 2**band, high, at, True, target)
                smooth, start = target, 0
        return out

    @cached_property
    def _shifts(self) -> list[int]:
        """How far each band is moved back to undo its filters' delay."""
        return [math.floor(self.delay(band) + 0.5) for band in range(self.level + 1)]

    @cached_property
    def _reach(self) -> tuple[int, int]:
        """How many coefficients before and after the signal have a say in its inverse."""
        after = max(self.span(band) - shift for band, shift in enumerate(self._shifts))
        return max(self._shifts), after

    def _at_most_a_period(self, length: int) -> int:
        n = self.n_times
        periods = {
            "symmetric": 2 * n,
            "antisymmetric": 2 * n,
            "reflect": max(2 * n - 2, 1),
            "periodic": n,
            "periodization": n,
        }
        return min(length, periods.get(self.mode, length))
