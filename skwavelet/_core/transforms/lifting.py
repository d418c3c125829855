"""The lifting transform: as many coefficients as samples, and an inverse exact by design."""

from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np

from ..._kernels import lifting
from ..._kernels.extension import MODES, PERIODIC, REFLECT, SYMMETRIC
from ..._kernels.jit import frozen
from ..._kernels.simd import MAX_LANES
from ..types import FloatArray
from .base import Bands
from .decimated import Cascade
from .factoring import Laurent, Scheme, Step, factor
from .filters import FilterBank

_HAAR = (Step(1, Laurent(0, (-1.0,))), Step(0, Laurent(0, (0.5,))))
_LE_GALL = (Step(1, Laurent(0, (-0.5, -0.5))), Step(0, Laurent(-1, (0.25, 0.25))))
# The S transform and the reversible 5/3 transform of JPEG 2000, each with its rounding offset.
_INTEGER_STEPS = {
    "haar": (_HAAR, 0.25),
    "db1": (_HAAR, 0.25),
    "bior1.1": (_HAAR, 0.25),
    "bior2.2": (_LE_GALL, 0.5),
}


class Lifting(Cascade):
    """Predict and update steps. Each step continues the channel that it reads by `mode`."""

    kind = "lwt"

    @classmethod
    def check_bank(cls, bank: FilterBank) -> None:
        factor(bank)

    def origin(self, band: int) -> float:
        low, high = factor(self.bank).newest
        finer = self.scale(band) // 2
        return low * (finer - 1) + finer * (high if band < self.level else low) - self.delay(band)

    def _scheme(self) -> tuple[Scheme, float]:
        """With the offset to round by, or 0."""
        return factor(self.bank), 0.0

    def _split(self, length: int) -> tuple[int, int]:
        return (length + 1) // 2, max(length // 2, 1)

    def _analyse(self, rows: FloatArray, approximation: FloatArray, detail: FloatArray) -> None:
        if rows.shape[1] == 1:  # a lone sample is lifted as a pair
            rows = frozen(np.repeat(rows, 2, axis=1))
        lifting.analyse(
            rows, self._tables[rows.dtype.char], self._room(rows), approximation, detail
        )

    def _synthesise(self, approximation: FloatArray, detail: FloatArray, rows: FloatArray) -> None:
        target = rows if rows.shape[1] > 1 else np.empty((len(rows), 2), rows.dtype)
        tables = self._tables[rows.dtype.char]
        lifting.synthesise(approximation, detail, tables, self._room(target), target)
        if target is not rows:
            rows[:] = target[:, :1]

    @cached_property
    def _tables(self) -> dict[str, tuple[Any, ...]]:
        """The scheme as the kernels take it, for each dtype."""
        (steps, scales, _), rounding = self._scheme()
        targets = np.array([step.target for step in steps])
        offsets = np.array([step.filter.offset for step in steps])
        edges = np.array(list(accumulate((len(step.filter.taps) for step in steps), initial=0)))
        taps = [tap for step in steps for tap in step.filter.taps]
        floats = taps, [*scales, 1 / scales[0], 1 / scales[1], 1, -1], [rounding]
        return {
            code: (targets, offsets, edges, *(np.array(values, code) for values in floats))
            for code in "fd"
        }

    def _room(self, rows: FloatArray) -> tuple[Any, ...]:
        halo = 2 * MAX_LANES  # more than any step reaches, and whole vectors
        width = (rows.shape[1] // (2 * halo) + 4) * halo
        return np.zeros((2, width), rows.dtype), halo, self._modes[rows.shape[1] % 2]

    @cached_property
    def _modes(self) -> np.ndarray:
        """For even and odd lengths, the modes at the two ends of the two channels."""
        if self.mode in ("symmetric", "reflect"):  # mirror the signal about its end samples
            even_length = [[REFLECT, SYMMETRIC], [SYMMETRIC, REFLECT]]
            return np.array([even_length, [[REFLECT, REFLECT], [SYMMETRIC, SYMMETRIC]]])
        return np.full((2, 2, 2), PERIODIC if "periodi" in self.mode else MODES.index(self.mode))


class IntegerLifting(Lifting):
    """Lifting that rounds each step and does not scale: whole numbers in, whole numbers out."""

    kind = "integer_lwt"
    integers = True

    @classmethod
    def check_bank(cls, bank: FilterBank) -> None:
        if bank.name not in _INTEGER_STEPS:
            raise ValueError(
                f"wavelet must be 'haar' or 'bior2.2' for kind='integer_lwt'; got {bank.name!r}."
            )

    def forward(self, rows: FloatArray) -> Bands:
        # Sums of a few coefficients, in quarters, must stay exact.
        largest = 2 ** (np.finfo(rows.dtype).nmant - 5)
        wrong = (rows != np.rint(rows)) | (np.abs(rows) > largest)
        if wrong.any():
            raise ValueError(
                f"kind='integer_lwt' needs whole numbers such as ADC counts, within ±{largest} "
                f"in {rows.dtype}; got {rows[wrong][0]:g}. kind='lwt' takes any."
            )
        return super().forward(rows)

    def inverse(self, bands: Bands, out: FloatArray | None = None) -> FloatArray:
        return super().inverse(tuple(np.rint(band) for band in bands), out)

    @cached_property
    def noise_gains(self) -> tuple[float, ...]:
        low, high = np.abs(factor(self.bank).scales)
        scales = [low**band * high for band in range(self.level)] + [low**self.level]
        gains = Lifting(self.bank, self.level, self.mode, self.n_times).noise_gains
        return tuple(float(gain / scale) for gain, scale in zip(gains, scales, strict=True))

    def _scheme(self) -> tuple[Scheme, float]:
        steps, rounding = _INTEGER_STEPS[self.bank.name]
        return factor(self.bank)._replace(steps=steps, scales=(1.0, 1.0)), rounding
