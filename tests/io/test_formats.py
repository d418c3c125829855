"""Files that other programs wrote."""

import edfio
import numpy as np
import pytest
import scipy.io
import wfdb
from numpy.testing import assert_allclose, assert_array_equal

from skwavelet import io

VALUES = np.random.default_rng(0).integers(-100, 100, (2, 300)) / 100


def write_record(folder, name, values=VALUES, names=("I", "II"), fmt="16"):
    count = len(names)
    wfdb.wrsamp(
        name, 250, ["mV"] * count, list(names), p_signal=values.T, fmt=[fmt] * count,
        adc_gain=[100] * count, baseline=[0] * count, write_dir=str(folder),
    )  # fmt: skip


@pytest.mark.parametrize("fmt", ["16", "212", "80", "516"])
@pytest.mark.parametrize("given", ["r", "r.hea", "r.dat"])
def test_wfdb_by_any_of_its_names(tmp_path, fmt, given):
    write_record(tmp_path, "r", fmt=fmt)
    folder = tmp_path / "a [b] 数据"
    folder.mkdir()
    for file in tmp_path.glob("r.*"):
        file.rename(folder / file.name)
    recording = io.read(folder / given)
    assert_array_equal(recording.signals, VALUES)
    assert (recording.fs, recording.names, recording.units) == (250, ["I", "II"], ["mV", "mV"])


def test_wfdb_with_a_micro_sign_and_no_length(tmp_path):
    (tmp_path / "r.dat").write_bytes(np.array([2, -4, 6], "<i2").tobytes())
    (tmp_path / "r.hea").write_text("r 1 360\nr.dat 16 2/µV 16 0 0 0 0 Ableitung Ä\n", "utf-8")
    recording = io.read(tmp_path / "r")
    assert_array_equal(recording.signals, [[1, -2, 3]])
    assert (recording.names, recording.units) == (["Ableitung Ä"], ["µV"])


def test_wfdb_segments_with_a_gap_and_changing_leads(tmp_path):
    write_record(tmp_path, "one")
    write_record(tmp_path, "two", VALUES[:1], ["II"])
    signals = "~ 0 100/mV 16 0 0 0 0 I\n~ 0 100/mV 16 0 0 0 0 II\n"
    (tmp_path / "layout.hea").write_text(f"layout 2 250 0\n{signals}")
    (tmp_path / "r.hea").write_text("r/4 2 250 650\nlayout 0\none 300\n~ 50\ntwo 300\n")
    expected = np.full((2, 650), np.nan)
    expected[:, :300], expected[1, 350:] = VALUES, VALUES[0]
    assert_array_equal(io.read(tmp_path / "r").signals, expected)


def test_a_rate_that_contradicts_the_header_is_refused(tmp_path):
    write_record(tmp_path, "r")
    assert io.read(tmp_path / "r", fs=250).fs == 250
    with pytest.raises(ValueError, match="states 250 Hz"):
        io.read(tmp_path / "r", fs=500)


@pytest.mark.parametrize("kind", ["Edf", "Bdf"])
def test_edf_and_bdf_equal_edfio(tmp_path, kind):
    signals = [
        getattr(edfio, f"{kind}Signal")(row, 100, label=name, physical_dimension="mV")
        for row, name in zip(VALUES, "ab", strict=True)
    ]
    path = tmp_path / f"a.{kind.upper()}"
    getattr(edfio, kind)(signals, annotations=[edfio.EdfAnnotation(1, None, "go")]).write(path)
    recording = io.read(path)
    assert_array_equal(recording.signals, [signal.data for signal in signals])
    assert (recording.fs, recording.names, recording.units) == (100, ["a", "b"], ["mV", "mV"])


def test_an_edf_padded_with_zero_bytes_keeps_its_calibration(tmp_path):
    content = edfio.Edf([edfio.EdfSignal(VALUES[0], 100, physical_range=(-1, 1))]).to_bytes()
    (tmp_path / "a.edf").write_bytes(content[:512].replace(b" ", b"\0") + content[512:])
    assert_allclose(io.read(tmp_path / "a.edf").signals, VALUES[:1], atol=1e-4)


def test_a_discontinuous_edf_is_not_joined(tmp_path):
    content = edfio.Edf([edfio.EdfSignal(VALUES[0], 100)], annotations=[]).to_bytes()
    (tmp_path / "a.edf").write_bytes(
        content.replace(b"EDF+C", b"EDF+D").replace(b"+2\x14", b"+9\x14")
    )
    assert [recording.duration for recording in io.read_all(tmp_path / "a.edf")] == [2, 1]
    assert_allclose(io.read(tmp_path / "a.edf", block=1).signals, VALUES[:1, 200:], atol=1e-4)


@pytest.mark.parametrize("compress", [False, True])
@pytest.mark.parametrize(
    ("variables", "names"),
    [
        ({"data": VALUES.T, "Fs": 250, "labels": np.array(["I", "II"], object)}, ["I", "II"]),
        ({"ecg": VALUES[0], "emg": VALUES[1], "t": np.arange(300) / 250}, ["ecg", "emg"]),
        ({"s": {"ecg": VALUES, "sampling_rate": 250.0, "note": "rest"}}, ["ecg0", "ecg1"]),
        ({"data": VALUES.T, "isi": 4, "isi_units": "ms", "labels": ["I ", "II"]}, ["I", "II"]),
        ({"table": np.c_[np.arange(300) / 250, VALUES.T]}, ["table1", "table2"]),
    ],
)
def test_matlab_layouts(tmp_path, variables, names, compress):
    scipy.io.savemat(tmp_path / "a.mat", variables, do_compression=compress)
    recording = io.read(tmp_path / "a.mat")
    assert_array_equal(recording.signals, VALUES)
    assert (recording.fs, recording.names) == (250, names)


def test_labcharts_matlab_export_is_taken_apart(tmp_path):
    variables = {
        "data": VALUES.ravel(), "titles": ["ECG", "EMG"], "samplerate": [[100, 100], [100, 100]],
        "datastart": [[1, 401], [201, 501]], "dataend": [[200, 500], [400, 600]],
        "unittext": ["V"], "unittextmap": [[1, 1], [-1, -1]],
    }  # fmt: skip
    scipy.io.savemat(tmp_path / "a.mat", variables)
    recording = io.read(tmp_path / "a.mat", block=1)
    assert_array_equal(recording.signals, VALUES.ravel()[400:].reshape(2, 100))
    assert (recording.names, recording.units) == (["ECG", "EMG"], ["V", ""])


def test_matlab_7_3(tmp_path):
    h5py = pytest.importorskip("h5py")
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file["data"], file["fs"] = VALUES.T, [[250.0]]
        file["units"] = np.array([[ord("m")], [ord("V")]], np.uint16)
        file["units"].attrs["MATLAB_class"] = np.bytes_("char")
    with (tmp_path / "a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    recording = io.read(tmp_path / "a.mat")
    assert_array_equal(recording.signals, VALUES)
    assert (recording.fs, recording.units) == (250, ["mV", "mV"])


@pytest.mark.parametrize("array", [VALUES, VALUES.T, np.asfortranarray(VALUES).astype(">f8")])
def test_npy_in_either_orientation(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    assert_array_equal(io.read(tmp_path / "a.npy", 250).signals, VALUES)
    with pytest.raises(ValueError, match="--fs"):
        io.read(tmp_path / "a.npy")


def test_arrays_of_different_lengths_need_a_choice(tmp_path):
    np.savez_compressed(tmp_path / "a.npz", ecg=VALUES[0], peaks=[3, 90, 200], fs=250)
    with pytest.raises(ValueError, match="--variable"):
        io.read(tmp_path / "a.npz")
    assert_array_equal(io.read(tmp_path / "a.npz", variable="ecg").signals, VALUES[:1])


@pytest.mark.parametrize("name", ["03700181", "041s", "a103l", "v102s"])
def test_real_wfdb_equals_the_wfdb_package(data, name):
    path = data / "wfdb-samples" / name
    record = wfdb.rdrecord(str(path), smooth_frames=False)
    ours = {
        n: (r.fs, row) for r in io.read_all(path) for n, row in zip(r.names, r.signals, strict=True)
    }
    assert list(ours) == record.sig_name
    for (fs, row), count, expected in zip(
        ours.values(), record.samps_per_frame, record.e_p_signal, strict=True
    ):
        assert fs == record.fs * count
        assert_array_equal(row, expected)


@pytest.mark.parametrize(
    ("name", "fs", "shape", "last_name", "last_unit", "last_value"),
    [
        ("exports/apple_watch.csv", 512.508, (1, 15375), "Lead I", "µV", -15.319),
        ("exports/opensignals.txt", 200, (1, 2370), "CH1", "", 33192),
        ("exports/physionet.csv", 1000, (15, 10000), "vz", "mV", -0.086),
        ("exports/labchart.txt", 100, (9, 6000), "VolumeResp", "L/s.s", -0.1942832),
        ("emg/diaphragm_2000hz.txt", 2000, (2, 75027), "ch1", "", 0.007125),
    ],
)
def test_real_exports(data, name, fs, shape, last_name, last_unit, last_value):
    recording = io.read_all(data / name)[-1]
    assert (recording.fs, recording.signals.shape) == (fs, shape)
    assert (recording.names[-1], recording.units[-1]) == (last_name, last_unit)
    assert recording.signals[-1, -1] == last_value


def test_physionets_matlab_export_is_in_physical_units(data):
    recording = io.read(data / "exports/100m.mat")
    expected = wfdb.rdrecord(str(data / "mitdb/100"), sampto=3600, channels=[1]).p_signal.T
    assert_allclose(recording.signals, expected)
    assert (recording.fs, recording.names, recording.units) == (360, ["V5"], ["mV"])
