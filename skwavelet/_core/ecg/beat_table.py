"""A group of beats, cut out and described, ready to be averaged."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..beats.windows import align_beats, cut_beats
from ..gaps import runs
from ..types import BoolArray, FloatArray, IntArray

BEFORE, AFTER = 0.36, 1.0
"""The reach of a beat, in s."""
N_PARTS = 4
"""P wave, QRS, ST segment with T wave, and the rest. Each is averaged with its own weights."""
N_BEAT_FEATURES, N_PAIR_FEATURES = 16, 8

_PART_EDGES = (-0.07, 0.09, 0.46)  # s from the beat
_PART_FADE = 0.04  # s
_BORDER_FADE = 0.08  # s
_LONGEST_RR = 2.5  # s


@dataclass(frozen=True)
class Lead:
    """One signal, split into its pilot estimate and what that left, in units of its QRS."""

    pilot: FloatArray
    slow_residue: FloatArray
    fast_residue: FloatArray
    present: BoolArray
    beats: IntArray
    fs: float


@dataclass(frozen=True)
class BeatTable:
    """Windows are (n_beats, n_offsets). Fields are tensors during training."""

    positions: Any
    before: int
    pilot: Any
    slow_residue: Any
    fast_residue: Any
    territory: Any
    """1 where a sample belongs to this beat; 0 where it is missing or belongs to a neighbour."""
    parts: Any
    """(N_PARTS, n_offsets), summing to 1."""
    part_columns: list[slice]
    """Where each part is above 0."""
    beat_features: Any
    pair_features: Any


def tabulate_beats(lead: Lead, group: slice) -> BeatTable:
    """Cut out and describe the beats `lead.beats[group]`."""
    before, after = round(BEFORE * lead.fs), round(AFTER * lead.fs)
    positions = align_beats(lead.pilot, lead.beats[group], lead.fs)
    pilot, slow, fast, present = (
        cut_beats(signal, positions, before, after)
        for signal in (lead.pilot, lead.slow_residue, lead.fast_residue, lead.present)
    )
    offsets = (np.arange(-before, after + 1) / lead.fs).astype(np.float32)
    territory = _territories(lead, group, positions, offsets) * np.clip(present, 0, 1)
    passed = np.array([_ramp((offsets - edge) / _PART_FADE) for edge in _PART_EDGES])
    parts = -np.diff(passed, axis=0, prepend=np.float32(1), append=np.float32(0))

    waves = parts[:3]
    slope = np.gradient(pilot, axis=1) * np.float32(lead.fs / 100)
    distances = [_distances(pilot, wave) for wave in waves] + [_distances(slope, waves[1])]
    intervals = _log_intervals(lead, group)
    seconds = (positions / lead.fs - positions[0] / lead.fs).astype(np.float32)
    pair_features = [
        *(_log_level(distance) for distance in distances),
        *(np.sqrt(np.abs(rr[:, None] - rr)) * 2 for rr in intervals),
        np.abs(intervals[0][:, None] - intervals[0]) * 2,
        np.log1p(np.abs(seconds[:, None] - seconds)) / 2 - 1,
    ]
    rank = min(3, len(positions) - 1)
    averaging = (waves / waves.sum(axis=1, keepdims=True)).T
    beat_features = [
        *(_log_level(np.partition(distance, rank, axis=1)[:, rank]) for distance in distances[:3]),
        *(level for window in (pilot, slow, fast) for level in _log_level(window**2 @ averaging).T),
        *intervals,
        present[:, offsets < _PART_EDGES[-1]].mean(axis=1),
        np.full(len(positions), np.log(len(positions)) / 2 - 2),
    ]
    return BeatTable(
        positions=positions,
        before=before,
        pilot=pilot,
        slow_residue=slow,
        fast_residue=fast,
        territory=territory,
        parts=parts,
        part_columns=[slice(*runs(part > 0)[0]) for part in parts],
        beat_features=np.array(beat_features, np.float32),
        pair_features=np.array(pair_features, np.float32),
    )


def _territories(lead: Lead, group: slice, positions: FloatArray, offsets: FloatArray) -> Any:
    """Neighbours fade into each other just ahead of the later one's P wave."""
    times = lead.beats / lead.fs
    borders = times[1:] - np.minimum(0.4 * np.diff(times), 0.28)
    centres = positions / lead.fs
    start = np.maximum(np.append(-np.inf, borders)[group] - centres, _BORDER_FADE / 2 - BEFORE)
    stop = np.minimum(np.append(borders, np.inf)[group] - centres, AFTER - _BORDER_FADE / 2)
    rise, fall = (
        _ramp((offsets - edge[:, None].astype(np.float32)) / _BORDER_FADE) for edge in (start, stop)
    )
    return np.maximum(rise - fall, 0)


def _log_intervals(lead: Lead, group: slice) -> list[FloatArray]:
    """The log RR interval before and after each beat; the typical one at the signal's ends."""
    intervals = np.log(np.clip(np.diff(lead.beats) / lead.fs, 0.1, _LONGEST_RR), dtype=np.float32)
    padded = np.pad(intervals, 1, mode="median")
    return [padded[:-1][group], padded[1:][group]]


def _distances(windows: FloatArray, weights: FloatArray) -> FloatArray:
    """The weighted mean square difference between every two windows, offsets aside."""
    inside = weights > 0
    shares = weights[inside] / weights.sum()
    shapes = windows[:, inside].astype(np.float64)
    shapes = (shapes - (shapes @ shares)[:, None]) * np.sqrt(shares)
    products = shapes @ shapes.T
    energies = products.diagonal()
    return np.maximum(energies[:, None] + energies - 2 * products, 0).astype(np.float32)


def _log_level(power: FloatArray) -> FloatArray:
    return np.log(power + np.float32(1e-5)) / 2 + 2


def _ramp(x: FloatArray) -> FloatArray:
    return np.clip(x + 0.5, 0, 1)
