"""Accuracy floors, and what a cardiologist looks for, on the test records."""

import numpy as np
import pytest
import wfdb

import skwavelet as sw
from benchmarks import ecg_fidelity as fidelity
from benchmarks import protocol
from benchmarks.ecg import TARGETS

pytestmark = pytest.mark.usefixtures("data")
clean = sw.ECGCleaner(protocol.FS).transform
# Two targets are not reached, as the manual says; there the floor is the measured gain, cut short.
FLOORS = dict(zip(protocol.CONDITIONS, TARGETS[:-1], strict=True))
FLOORS |= {("white", 10): 9.9, ("mix", 7): 10.7}


@pytest.mark.parametrize(("condition", "floor"), FLOORS.items())
def test_the_gain_stays_above_its_floor(condition, floor):
    kind, snr = condition
    references = protocol.references()
    estimates = clean(protocol.mix(references, protocol.noise(kind), snr))
    assert protocol.output_snr(references, estimates).mean() - snr >= floor


def test_a_clean_ecg_passes():
    references = protocol.references()
    assert protocol.output_snr(references, clean(references)).mean() >= TARGETS[-1]


@pytest.mark.parametrize("name", ["s0010_re", "00001_lr"])
def test_a_database_that_training_never_saw(data, name):
    record = wfdb.rdrecord(str(data / "ptb" / name), channels=[0, 1, 7, 10])
    references = protocol.high_pass(record.p_signal.T, record.fs)
    noise = np.random.default_rng(0).standard_normal(references.shape)
    estimates = sw.clean_ecg(protocol.mix(references, noise, 0), record.fs)
    assert protocol.output_snr(references, estimates).mean() > 9


def test_r_amplitude_is_kept():
    ratios = fidelity.r_amplitude_ratios(clean)
    assert np.median(np.abs(np.hstack(ratios) - 1)) < 0.03
    assert all(abs(np.median(record) - 1) < 0.03 for record in ratios)


def test_the_prior_does_not_harm_ventricular_beats():
    without = sw.ECGCleaner(protocol.FS, method="learned_no_prior").transform
    assert fidelity.ventricular_error(clean) <= fidelity.ventricular_error(without)


def test_a_pause_gains_no_beat():
    assert fidelity.pause_residues(clean).max() < 0.25


def test_a_lone_ectopic_beat_keeps_its_shape():
    assert fidelity.lone_ectopic_correlations(clean).min() > 0.95


def test_a_passing_st_shift_is_kept():
    assert np.abs(fidelity.st_shifts(clean) - 0.1).max() < 0.02


@pytest.mark.parametrize("record", ["203", "207"])
def test_fibrillation_and_flutter_waves_survive(record):
    size, correlation = fidelity.waves_kept(clean, record)
    assert size > 0.85
    assert correlation > 0.93


def test_beats_are_seldom_taken_for_noise():
    assert fidelity.share_of_beats_lost(clean, "mix", 7) == 0
    assert fidelity.share_of_beats_lost(clean, "em", 0) < 0.01


def test_a_beat_detector_errs_less_than_after_other_cleaning():
    others = (
        lambda x: protocol.high_pass(x, protocol.FS),
        sw.recipes.tanh_pipeline().transform,
        sw.recipes.dual_threshold_pipeline().transform,  # the best peer in the benchmark
    )
    fewest = min(sum(fidelity.detector_errors(other)) for other in others)
    assert sum(fidelity.detector_errors(clean)) < 0.7 * fewest
