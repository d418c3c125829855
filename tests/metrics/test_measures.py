import numpy as np
import pytest
from scipy.signal import welch
from scipy.stats import pearsonr

from skwavelet import metrics
from skwavelet.datasets import simulate_emg

RNG = np.random.default_rng(0)
CLEAN = RNG.standard_normal((2, 3, 200)) + 2
ESTIMATE = CLEAN + RNG.standard_normal((2, 3, 200)) * RNG.uniform(0.1, 1, (2, 3, 1)) + 0.1
BY_HAND = {
    metrics.pcc: lambda x, y: pearsonr(x, y, axis=-1).statistic,
    metrics.snr: lambda x, y: 10 * np.log10((x**2).sum(-1) / ((y - x) ** 2).sum(-1)),
    metrics.mse: lambda x, y: ((y - x) ** 2).mean(-1),
    metrics.rmse: lambda x, y: ((y - x) ** 2).mean(-1) ** 0.5,
    metrics.prd: lambda x, y: 100 * (((y - x) ** 2).sum(-1) / (x**2).sum(-1)) ** 0.5,
}


@pytest.mark.parametrize("measure", BY_HAND)
def test_each_signal_follows_the_formula_and_the_default_is_their_mean(measure):
    expected = BY_HAND[measure](CLEAN, ESTIMATE)
    np.testing.assert_allclose(measure(CLEAN, ESTIMATE, average=False), expected)
    assert measure(CLEAN, ESTIMATE) == pytest.approx(expected.mean())
    assert measure(CLEAN[0, 0], ESTIMATE[0, 0]) == pytest.approx(expected[0, 0])


@pytest.mark.parametrize("measure", BY_HAND)
def test_gaps_in_either_signal_are_left_out(measure):
    clean, estimate = CLEAN[0].copy(), ESTIMATE[0].copy()
    clean[:, :10] = estimate[:, 10:30] = clean[2] = np.nan
    expected = BY_HAND[measure](clean[:2, 30:], estimate[:2, 30:])
    np.testing.assert_allclose(measure(clean, estimate, average=False), [*expected, np.nan])
    assert measure(clean, estimate) == pytest.approx(expected.mean())
    with pytest.raises(ValueError, match="every sample is NaN"):
        measure(clean[2], estimate[2])


def test_removing_the_mean_compares_variances():
    ratio = CLEAN.var(-1) / (ESTIMATE - CLEAN).var(-1)
    assert metrics.snr(CLEAN, ESTIMATE, remove_mean=True) == pytest.approx(
        10 * np.log10(ratio).mean()
    )
    assert metrics.prd(CLEAN, ESTIMATE, remove_mean=True) == pytest.approx(
        100 * (ratio**-0.5).mean()
    )


def test_halving_the_error_improves_the_snr_by_6_db_also_when_only_one_has_a_gap():
    halved = (CLEAN + ESTIMATE) / 2
    halved[..., :50] = np.nan
    assert metrics.snr_improvement(CLEAN, ESTIMATE, halved) == pytest.approx(20 * np.log10(2))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("signal", [CLEAN[0, 0], np.zeros(200), np.full(200, 0.1)])
def test_perfect_recovery_has_finite_scores(signal):
    assert [measure(signal, signal) for measure in BY_HAND] == pytest.approx([1, 300, 0, 0, 0])


@pytest.mark.filterwarnings("error")
def test_flat_signals_have_defined_scores_and_do_not_sway_a_mean():
    live, flat = CLEAN[0, 0], np.full(200, 0.1)
    assert metrics.pcc(live, flat) == metrics.pcc(flat, live) == 0
    assert (metrics.snr(0 * flat, live), metrics.prd(0 * flat, live)) == (-300, np.inf)
    alone = metrics.snr(live, ESTIMATE[0, 0])
    assert metrics.snr([live, flat], [ESTIMATE[0, 0], flat]) == alone


def test_adc_counts_do_not_overflow():
    clean = np.array([30000, -30000], dtype=np.int16)
    assert metrics.mse(clean, -clean) == 60000.0**2


def test_shapes_must_match_rather_than_broadcast():
    with pytest.raises(ValueError, match=r"same shape; got \(3, 200\) and \(200,\)"):
        metrics.snr(CLEAN[0], ESTIMATE[0, 0])


def test_median_frequency_agrees_with_welch_and_survives_gaps():
    emg = simulate_emg(30, 2000, tonic=1, random_state=0)
    frequencies, power = welch(emg, 2000, nperseg=2048)
    expected = frequencies[np.searchsorted(np.cumsum(power), power.sum() / 2)]
    assert metrics.median_frequency(emg, 2000) == pytest.approx(expected, abs=1)
    rows = np.array([emg + 1000, emg, np.full(len(emg), 0.1), np.full(len(emg), np.nan)])
    rows[0, 5000:9000] = rows[1, ::500] = np.nan
    found = metrics.median_frequency(rows, 2000, average=False)
    np.testing.assert_allclose(found, [expected, expected, 0, np.nan], atol=2)
    assert metrics.median_frequency(rows, 2000) == pytest.approx(found[:2].mean())
