"""The rate, gaps and blocks that a time column shows."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skwavelet import io


@pytest.fixture
def table(tmp_path):
    def write(times, label="time (s)", digits=6):
        values = np.random.default_rng(0).integers(-999, 999, len(times))
        lines = [f"{time:.{digits}f},{value}" for time, value in zip(times, values, strict=True)]
        (tmp_path / "table.csv").write_text("\n".join([f"{label},ecg"] * bool(label) + lines))
        return tmp_path / "table.csv", values

    return write


@pytest.mark.parametrize("label", ["time (s)", ""])
@pytest.mark.parametrize("fs", [128, 256, 333, 360, 400, 512, 700, 800, 995, 1024, 2000, 2048])
def test_times_rounded_to_milliseconds(table, fs, label):
    path, values = table(1.7e9 + np.arange(4000) / fs, label, digits=3)
    recording = io.read(path)
    assert recording.fs == fs
    assert_array_equal(recording.signals, [values])


def test_four_rounded_times_are_enough_for_a_usual_rate(table):
    assert io.read(table([0, 0.003, 0.006, 0.008], digits=3)[0]).fs == 360


def test_a_fractional_rate_is_kept(table):
    assert io.read(table(np.arange(5000) / 512.508)[0]).fs == 512.508


def test_stamps_of_whole_seconds(table):
    assert io.read(table((np.arange(3000) + 77) // 250, digits=0)[0]).fs == 250


@pytest.mark.parametrize("jitter", [0.0002, 0.001, 0.01])
def test_jitter_loses_no_samples(table, jitter):
    times = np.arange(5000) / 250 + np.random.default_rng(0).exponential(jitter, 5000)
    path, values = table(np.maximum.accumulate(times))
    recording = io.read(path)
    assert recording.fs == pytest.approx(250, rel=1e-3)
    assert_array_equal(recording.signals, [values])


@pytest.mark.parametrize(("fs", "digits"), [(360, 6), (360, 3), (1000, 3), (500, 3)])
@pytest.mark.parametrize("lost", [[700], [700, 701, 702, 1500], list(range(100, 1100))])
def test_lost_rows_become_gaps(table, fs, digits, lost):
    path, values = table(np.delete(np.arange(3000), lost) / fs, digits=digits)
    with pytest.warns(UserWarning, match="rows are missing"):
        recording = io.read(path)
    assert recording.fs == fs
    assert np.flatnonzero(np.isnan(recording.signals[0])).tolist() == lost
    assert_array_equal(np.delete(recording.signals[0], lost), values)


def test_a_long_file_with_a_gap_far_from_its_start(table):
    path, values = table(np.delete(np.arange(140_000), [100_000]) / 360, digits=3)
    with pytest.warns(UserWarning, match="rows are missing"):
        recording = io.read(path)
    assert recording.fs == 360
    assert_array_equal(recording.signals[0], np.insert(values.astype(float), 100_000, np.nan))


@pytest.mark.parametrize("second_start", [0, 3600])
def test_a_restart_or_a_long_pause_starts_a_block(table, second_start):
    path, values = table(np.r_[np.arange(300), 250 * second_start + np.arange(200)] / 250)
    with pytest.raises(ValueError, match=r"2 separate blocks.*--block"):
        io.read(path)
    assert_array_equal(io.read(path, block=1).signals, [values[300:]])
    assert [recording.duration for recording in io.read_all(path)] == [1.2, 0.8]


def test_a_header_that_comes_again(tmp_path):
    path = tmp_path / "pages.csv"
    path.write_text("t,a\n0,5\n0.01,3\n0.02,4\nt,a\n0.03,9\n0.04,1\n")
    assert_array_equal(io.read(path).signals, [[5, 3, 4, 9, 1]])
    path.write_text("a,b\n1.5,5\n0.5,3\n2.5,4\na,b\n0.5,9\n0.25,1\n")
    assert [r.signals[1].tolist() for r in io.read_all(path, 100)] == [[5, 3, 4], [9, 1]]


@pytest.mark.parametrize(
    "times",
    [np.r_[np.arange(500) / 500, 1 + np.arange(400) / 250], -np.arange(100) / 250, np.zeros(100)],
)
def test_uneven_times_need_fs(table, times):
    path, values = table(times)
    with pytest.raises(ValueError, match=r"do not advance evenly.*--fs"):
        io.read(path)
    with pytest.warns(UserWarning, match="uneven"):
        assert_array_equal(io.read(path, fs=250).signals, [values])


def test_times_with_no_unit(table):
    with pytest.warns(UserWarning, match="read as ms"):
        assert io.read(table(4 * np.arange(100), "time")[0]).fs == 250
    for step in (1, 0.5, 2000):
        path, _ = table(step * np.arange(100), "time")
        with pytest.raises(ValueError, match="--time-unit"):
            io.read(path)
        assert io.read(path, time_unit="ms").fs == 1000 / step
        assert io.read(path, fs=300).names == ["ecg"]


def test_a_given_rate_that_differs_is_used_with_a_warning(table):
    with pytest.warns(UserWarning, match="shows 250 Hz"):
        assert io.read(table(np.arange(100) / 250)[0], fs=500).fs == 500


def test_a_counter_that_wraps_shows_lost_rows(table):
    path, _ = table(np.delete(np.arange(100), [40, 41]) % 16, "nSeq", digits=0)
    with pytest.warns(UserWarning, match="rows are missing"):
        assert np.flatnonzero(np.isnan(io.read(path, 100).signals)).tolist() == [40, 41]


def test_the_time_column_can_be_chosen_or_denied(table):
    path, _ = table(np.arange(100) / 250, "EMG")
    assert io.read(path, 250).names == ["EMG", "ecg"]
    assert io.read(path, time_column="EMG").fs == 250
    assert len(io.read(table(np.arange(100) / 250, "")[0], 250, time_column="none").names) == 2
