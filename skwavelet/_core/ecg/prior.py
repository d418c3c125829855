"""The beat prior: the signal as the other beats predict it."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..beats.windows import add_beats, beat_groups
from ..coefficients import Coefficients
from ..types import FloatArray, IntArray
from .beat_average import average_beats
from .beat_table import Lead, tabulate_beats
from .features import telling_samples, typical_peak
from .ops import NUMPY
from .weights import Weights

LARGEST_GROUP = 200
"""Beats lend to each other within runs of at most this many."""
_SLOW_SMOOTHING = 0.03  # s; twice over, it passes what lies below about 10 Hz


def add_beat_prior(
    coefficients: Coefficients, beats: tuple[IntArray, ...], fs: float, weights: Weights
) -> Coefficients:
    """Fill in `prior` and `support`, taking the present bands for a pilot estimate."""
    shape = (coefficients.n_rows, coefficients.transform.n_times)
    predicted = np.zeros(shape, coefficients.dtype)
    support = np.zeros((shape[0], 3, shape[1]), np.float32)
    for row, (lead, unit) in enumerate(split_leads(coefficients, beats, fs)):
        if len(lead.beats) > 1:
            _predict(lead, weights, [predicted[row], *support[row]])
            predicted[row] *= unit
    prior = coefficients.transform.forward(predicted)
    return replace(coefficients, prior=prior, support=np.maximum(support, 0))


def split_leads(
    coefficients: Coefficients, beats: tuple[IntArray, ...], fs: float
) -> list[tuple[Lead, float]]:
    """Each row as a `Lead`, and the unit that it is in."""
    signals = coefficients.transform.inverse(coefficients.measured)
    pilots = coefficients.transform.inverse(coefficients.bands)
    width = int(_SLOW_SMOOTHING * fs) | 1
    leads = []
    for row, (signal, pilot) in enumerate(zip(signals, pilots, strict=True)):
        live = telling_samples(coefficients, row, fs)
        unit = typical_peak(np.abs(pilot) * live, fs)
        residue = (signal - pilot) / unit
        slow = uniform_filter1d(uniform_filter1d(residue, width), width)
        leads.append((Lead(pilot / unit, slow, residue - slow, live, beats[row], fs), unit))
    return leads


def _predict(lead: Lead, weights: Weights, outputs: list[FloatArray]) -> None:
    """Add to `outputs` the prediction, its coverage, its number of donors and their spread."""
    for group in beat_groups(len(lead.beats), LARGEST_GROUP):
        table = tabulate_beats(lead, group)
        others = 1 - np.eye(len(table.positions), dtype=np.float32)
        windows = np.zeros((len(outputs), *table.pilot.shape), np.float32)
        averages = average_beats(NUMPY, weights, table, others)
        for part, columns, average in zip(table.parts, table.part_columns, averages, strict=True):
            values = (average.mean, average.coverage, average.n_donors, np.sqrt(average.variance))
            for window, value in zip(windows, values, strict=True):
                window[:, columns] += part[columns] * value
        for output, window in zip(outputs, windows, strict=True):
            add_beats(output, window * table.territory, table.positions, table.before)
