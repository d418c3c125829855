import numpy as np
import pytest
from scipy.signal import welch

from skwavelet.datasets import add_noise, make_windows, simulate_ecg, simulate_emg, simulate_noise

KINDS = ("white", "bw", "mains", "ma", "em")
SIMULATORS = [simulate_ecg, simulate_emg] + [
    lambda *args, kind=kind, **options: simulate_noise(kind, *args, **options) for kind in KINDS
]


def share_between(x, fs, low, high):
    frequencies, power = welch(x, fs, nperseg=min(len(x), 8 * fs), detrend=False)
    return power[(frequencies >= low) & (frequencies < high)].sum() / power.sum()


@pytest.mark.parametrize("simulate", SIMULATORS)
def test_a_seed_fixes_the_signal(simulate):
    first = simulate(3, 512.5, random_state=1)
    assert first.shape == (1538,)
    np.testing.assert_array_equal(first, simulate(3, 512.5, random_state=np.random.default_rng(1)))
    assert not np.allclose(first, simulate(3, 512.5, random_state=np.random.RandomState(2)))


@pytest.mark.parametrize("simulate", SIMULATORS)
def test_two_samples_are_enough_and_fewer_are_refused(simulate):
    assert np.isfinite(simulate(0.002, 1000, random_state=0)).all()
    with pytest.raises(ValueError, match="two samples"):
        simulate(0.001, 1000)
    with pytest.raises(ValueError, match="fs must be"):
        simulate(1, None)


@pytest.mark.parametrize("rate", [30, 70, 200])
def test_ecg_beats_have_the_rate_and_lie_on_peaks(rate):
    ecg, beats, labels = simulate_ecg(120, 500, heart_rate=rate, return_beats=True, random_state=0)
    intervals = np.diff(beats) / 500
    assert 60 / intervals.mean() == pytest.approx(rate, rel=0.03)
    assert intervals.std() / intervals.mean() == pytest.approx(0.05, rel=0.4)
    assert set(labels) == {"N"}
    around = ecg[beats[1:-1, None] + np.arange(-25, 26)]
    assert np.abs(around.argmax(axis=1) - 25).max() <= 1


def test_ectopic_beats_come_early_and_ventricular_ones_are_wide_and_followed_by_a_pause():
    ecg, beats, labels = simulate_ecg(600, 250, ectopic=0.2, return_beats=True, random_state=3)
    assert np.mean(labels != "N") == pytest.approx(0.2, abs=0.04)
    intervals = np.diff(beats) / 250 / (60 / 70)
    assert intervals[labels[1:] != "N"].max() < 0.95
    assert intervals[labels[:-1] == "V"].mean() > 1.2
    windows = np.abs(ecg[beats[1:-1, None] + np.arange(-15, 16)])
    widths = (windows > windows[:, 15:16] / 2).sum(axis=1)
    assert widths[labels[1:-1] == "V"].min() > widths[labels[1:-1] == "N"].max()


def test_one_seed_is_one_heart_at_every_rate():
    fine, coarse = simulate_ecg(5, 1000, random_state=4), simulate_ecg(5, 250, random_state=4)
    np.testing.assert_allclose(fine[::4], coarse, atol=1e-6)


def test_emg_follows_its_envelope_breathing_rate_and_band():
    emg, envelope = simulate_emg(
        60, 1000, breathing_rate=20, variability=0, return_envelope=True, random_state=0
    )
    assert np.mean(emg**2) == pytest.approx(1)
    assert np.std(emg / envelope) == pytest.approx(1, abs=0.03)
    assert (np.diff((envelope > envelope.max() / 2).astype(int)) == 1).sum() == 20
    low = simulate_emg(20, 1000, band=(15, 40), random_state=0)
    assert share_between(low, 1000, 0, 50) > 0.6 > 0.35 > share_between(emg, 1000, 0, 50)


@pytest.mark.parametrize(
    ("kind", "low", "high", "least"),
    [("white", 90, 181, 0.47), ("bw", 0, 1, 0.98), ("mains", 59, 61, 0.95), ("ma", 15, 181, 0.4),
     ("em", 0.5, 20, 0.3)],
)  # fmt: skip
def test_each_noise_has_unit_variance_and_its_own_band(kind, low, high, least):
    noise = simulate_noise(kind, 120, 360, frequency=60, random_state=0)
    assert (noise.mean(), noise.std()) == pytest.approx((0, 1))
    assert share_between(noise, 360, low, high) > least


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: simulate_noise("pink", 1, 360), "kind must be one of 'white'"),
        (lambda: simulate_noise("mains", 1, 100), "below fs / 2"),
        (lambda: simulate_ecg(1, 360, ectopic=0.9), "ectopic"),
        (lambda: simulate_ecg(1, 360, random_state=-1), "random_state"),
        (lambda: simulate_emg(1, 360, band=(90, 20)), r"band\[1\]"),
        (lambda: add_noise([1, 2, 3], [1, 2], 0), "shape of clean"),
        (lambda: add_noise([1, 2, 3], [1, 1, 1], 0), "flat"),
        (lambda: add_noise([1, 2, 3], [1, np.nan, 2], 0), "gaps"),
        (lambda: make_windows(np.zeros(10), 10, duration=2), "at most 1 s"),
        (lambda: make_windows(np.zeros((2, 40)), 10, duration=1, groups=[1]), "each of the 2"),
        (lambda: make_windows([np.zeros(40), np.zeros((2, 40))], 10, duration=1), "same channels"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_mixing_sets_each_signals_snr_on_the_samples_that_are_present():
    rng = np.random.default_rng(0)
    clean = (rng.standard_normal((3, 500)) * [[1], [100], [0]] + 7).astype(np.float32)
    clean[0, 100:300] = np.nan
    noisy = add_noise(clean, 5 + rng.standard_normal(500) * np.arange(500), -3)
    assert noisy.dtype == np.float32
    np.testing.assert_array_equal(np.isnan(noisy), np.isnan(clean))
    ratio = np.nanvar(clean[:2], axis=1) / np.nanvar(noisy[:2] - clean[:2], axis=1)
    np.testing.assert_allclose(10 * np.log10(ratio), -3, atol=1e-3)
    np.testing.assert_array_equal(noisy[2], clean[2])


def test_windows_keep_their_subject_and_channels():
    records = [np.arange(50).reshape(2, 25), np.arange(20).reshape(2, 10)]
    windows, groups = make_windows(records, 10, duration=1, step=0.5, groups=["ann", "bo"])
    assert groups.tolist() == ["ann"] * 4 + ["bo"]
    np.testing.assert_array_equal(windows[3], records[0][:, 15:])
    np.testing.assert_array_equal(windows[4], records[1])


def test_windows_do_not_drift_at_a_fractional_rate():
    windows, _ = make_windows(np.arange(1000), 10.25, duration=1, step=1)
    assert windows[80, 0] == 820
