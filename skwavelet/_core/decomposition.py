"""From signals to `Coefficients` and back. Gaps are bridged, remembered and restored here."""

import numpy as np

from .coefficients import Coefficients
from .gaps import bridge_gaps, find_flats
from .labels import Labels
from .transforms import Transform
from .transforms.single_band import SingleBand
from .types import FloatArray

_NO_LABELS = Labels()


def decompose(
    signals: FloatArray,
    transform: Transform,
    *,
    fs: float | None = None,
    labels: Labels = _NO_LABELS,
) -> Coefficients:
    """The coefficients of `signals`, as `as_signals` returns them."""
    rows = signals.reshape(-1, signals.shape[-1])
    bridged, gaps = bridge_gaps(rows)
    bands = transform.forward(bridged)
    return Coefficients(
        bands=bands,
        measured=bands,
        transform=transform,
        leading_shape=signals.shape[:-1],
        fs=fs,
        gaps=gaps,
        flats=find_flats(rows),
        labels=labels,
    )


def as_one_band(values: FloatArray, labels: Labels = _NO_LABELS) -> Coefficients:
    """Take a plain array for the one detail band of a transform that does nothing."""
    return decompose(values, SingleBand.of(values.shape[-1]), labels=labels)


def reconstruct(coefficients: Coefficients, out: FloatArray | None = None) -> FloatArray:
    """The signals, in the input's shape, with NaN where it had gaps."""
    rows = coefficients.transform.inverse(coefficients.bands, out)
    if coefficients.gaps is not None:
        rows[coefficients.gaps] = np.nan
    return rows.reshape(*coefficients.leading_shape, rows.shape[-1])
