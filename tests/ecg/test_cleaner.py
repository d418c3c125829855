import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

import skwavelet as sw
from benchmarks.protocol import high_pass, output_snr


def pair(duration, fs, kind="white", snr=5, seed=0, **rhythm):
    clean = high_pass(sw.datasets.simulate_ecg(duration + 8, fs, random_state=seed, **rhythm), fs)
    clean = clean[round(4 * fs) : -round(4 * fs)]
    noise = sw.datasets.simulate_noise(kind, duration + 1, fs, random_state=seed)[: len(clean)]
    return sw.datasets.add_noise(clean, noise, snr), clean


@pytest.mark.parametrize("fs", [100, 128, 250, 279.9, 360, 512.508, 1000, 2000, 8000])
@pytest.mark.parametrize(("duration", "floor"), [(2, 4), (20, 8)])
def test_gains_at_any_rate_and_length(fs, duration, floor):
    noisy, clean = pair(duration, fs)
    assert output_snr(clean, sw.clean_ecg(noisy, fs)) - 5 > floor


def test_too_low_a_rate_states_the_minimum():
    with pytest.raises(ValueError, match=r">= 100 Hz; got 50"):
        sw.clean_ecg(np.zeros(500), 50)


@pytest.mark.parametrize("method", ["learned", "learned_no_prior", "wiener"])
def test_the_pipeline_is_the_cleaner(method):
    noisy, _ = pair(10, 360)
    cleaner = sw.ECGCleaner(360, method=method)
    assert_array_equal(cleaner.to_pipeline().transform(noisy), cleaner.transform(noisy))


def test_the_gains_are_the_whole_explanation():
    c = sw.ECGCleaner(250).to_pipeline()[:-1].transform(pair(10, 250)[0])
    for band, x, t, g, h in zip(c.bands, c.measured, c.prior, c.gains, c.prior_gains, strict=True):
        assert_allclose(band, g * x + (1 - g) * h * t, atol=1e-6)
        assert -1e-6 <= g.min() <= g.max() <= 1 + 1e-6
        assert -1e-6 <= h.min() <= h.max() <= 2 + 1e-6


def test_the_wiener_mode_holds_nothing_learned_and_gains():
    pipeline = sw.ECGCleaner(360, method="wiener").to_pipeline()
    learned = (sw.LearnedGains, sw.BeatPrior, sw.ECGLocalizer)
    assert not any(isinstance(step, learned) for _, step in pipeline.steps)
    noisy, clean = pair(20, 360)
    assert output_snr(clean, pipeline.transform(noisy)) - 5 > 7


def test_blocks_leave_no_seam():
    noisy, clean = pair(600, 100)
    errors = (sw.clean_ecg(noisy, 100) - clean).reshape(-1, 400).std(axis=1)
    assert errors[1:-1].max() < 2 * np.median(errors) < (noisy - clean).std()


def test_a_long_gap_leaves_both_sides_clean():
    noisy, clean = pair(40, 360)
    noisy[15 * 360 : 25 * 360] = np.nan
    present = ~np.isnan(noisy)
    assert output_snr(clean[present], sw.clean_ecg(noisy, 360)[present]) - 5 > 9


def test_lost_samples_here_and_there_cost_little():
    noisy, clean = pair(30, 360, kind="ma")
    present = np.arange(len(noisy)) % 8 > 0
    whole, gappy = (
        sw.clean_ecg(x, 360)[present] for x in (noisy, np.where(present, noisy, np.nan))
    )
    assert output_snr(clean[present], gappy) > output_snr(clean[present], whole) - 1


def test_one_huge_spike_does_no_harm_elsewhere():
    noisy, clean = pair(40, 360)
    noisy[35 * 360] += 300
    assert output_snr(clean[: 25 * 360], sw.clean_ecg(noisy, 360)[: 25 * 360]) - 5 > 9


def test_labels_are_never_taken_for_clean_signals():
    X = np.array([pair(2, 100, seed=seed)[0] for seed in range(6)])
    model = make_pipeline(sw.ECGCleaner(100), sw.WaveletFeatures(), LogisticRegression())
    assert_array_equal(model.fit(X, [0, 1] * 3)[0].transform(X), sw.clean_ecg(X, 100))


def test_quality_follows_the_noise():
    noisy, clean = pair(30, 360, snr=0)
    signal = np.concatenate([clean[: 10 * 360], noisy[10 * 360 :], np.zeros(10 * 360)])
    signal[25 * 360] = np.nan
    quality = sw.ECGCleaner(360).quality(signal)
    assert quality[360 : 8 * 360].min() > 20
    assert abs(np.median(quality[12 * 360 : 24 * 360])) < 1.5
    assert_array_equal(quality[-5 * 360 :], -40)
    assert_array_equal(np.isnan(quality), np.isnan(signal))
