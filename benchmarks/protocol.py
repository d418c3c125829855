"""The ECG protocol: which recordings are test material, and how they are mixed and scored."""

import os
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import wfdb
from scipy.signal import butter, sosfiltfilt

from skwavelet._core.types import FloatArray, IntArray
from skwavelet._training.corpus import BEAT_SYMBOLS

FS = 360
START, STOP = 108_000, 129_600
FILTER_MARGIN = 7_200
NOISE_TEST_START = 325_000

TEST_RECORDS = (
    "100", "103", "105", "111", "113", "117", "121", "123", "200", "202", "210",
    "212", "213", "214", "219", "221", "222", "228", "231", "232", "233", "234",
)  # fmt: skip
# The rest of MIT-BIH, less 201, which is the same person as 202.
TRAINING_RECORDS = (
    "101", "102", "104", "106", "107", "108", "109", "112", "114", "115", "116", "118", "119",
    "122", "124", "203", "205", "207", "208", "209", "215", "217", "220", "223", "230",
)  # fmt: skip

# (noise, input SNR in dB)
CONDITIONS = (
    ("white", 5), ("white", 10), ("ma", 0), ("ma", 5), ("em", 0),
    ("bw", 0), ("mains", 0), ("mix", -1), ("mix", 7),
)  # fmt: skip


def data_folder() -> Path:
    folder = os.environ.get("SKWAVELET_DATA")
    if not folder:
        raise SystemExit("Set SKWAVELET_DATA to the folder that holds mitdb/, nstdb/ and the rest.")
    return Path(folder)


@cache
def read_lead(database: str, record: str, lead: int = 0) -> FloatArray:
    signal = wfdb.rdrecord(str(data_folder() / database / record), channels=[lead]).p_signal[:, 0]
    signal.flags.writeable = False
    return signal


@cache
def read_beats(record: str) -> tuple[IntArray, np.ndarray]:
    """The annotated beats of a whole MIT-BIH record: samples and symbols."""
    annotations = wfdb.rdann(str(data_folder() / "mitdb" / record), "atr")
    symbols = np.array(annotations.symbol)
    is_beat = np.isin(symbols, BEAT_SYMBOLS)
    return annotations.sample[is_beat], symbols[is_beat]


def high_pass(signals: FloatArray, fs: float, cutoff: float = 0.67) -> FloatArray:
    return sosfiltfilt(butter(4, cutoff, "highpass", fs=fs, output="sos"), signals)


def mirrored_high_pass(signals: FloatArray, fs: float, cutoff: float = 0.67) -> FloatArray:
    """For signals with nothing to spare at their ends, where SciPy's short padding would ring."""
    margin = round(10 * fs)
    padding = [(0, 0)] * (signals.ndim - 1) + [(margin, margin)]
    return high_pass(np.pad(signals, padding, mode="reflect"), fs, cutoff)[..., margin:-margin]


def references(records: tuple[str, ...] = TEST_RECORDS) -> FloatArray:
    """The clean 60 s of each record."""
    window = slice(START - FILTER_MARGIN, STOP + FILTER_MARGIN)
    padded = np.array([read_lead("mitdb", record)[window] for record in records])
    return high_pass(padded, FS)[:, FILTER_MARGIN:-FILTER_MARGIN]


def noise(kind: str, n_records: int = len(TEST_RECORDS), *, test: bool = True) -> FloatArray:
    """60 s of noise for each record, centred, of unit variance.

    `test=False` takes the first half of the noise records and another seed, for choosing settings.
    """
    n_times = STOP - START
    if kind in ("white", "mains"):
        rows = made_noise(kind, n_records, n_times, FS, seed=0 if test else 1)
    elif kind == "mix":
        rows = np.sum([noise(part, n_records, test=test) for part in ("ma", "em", "bw")], axis=0)
    else:
        record = read_lead("nstdb", kind)
        half = record[NOISE_TEST_START:] if test else record[:NOISE_TEST_START]
        rows = half[12_000 * np.arange(n_records)[:, None] + np.arange(n_times)]
    rows = rows - rows.mean(axis=-1, keepdims=True)
    return rows / rows.std(axis=-1, keepdims=True)


def made_noise(kind: str, n_rows: int, n_times: int, fs: float, seed: int = 0) -> FloatArray:
    """White noise, or mains hum that swells and lies a little off 50 Hz."""
    if kind == "white":
        return np.random.default_rng(seed).standard_normal((n_rows, n_times))
    t, phase = np.arange(n_times) / fs, np.arange(n_rows)[:, None]
    return (1 + 0.2 * np.sin(2 * np.pi * 0.2 * t)) * np.sin(2 * np.pi * 50.1 * t + phase)


def mix(clean: FloatArray, noise: FloatArray, snr: float) -> FloatArray:
    """Add `noise`, centred and scaled so that the variances stand at `snr` dB."""
    centred = noise - noise.mean(axis=-1, keepdims=True)
    ratio = clean.std(axis=-1, keepdims=True) / centred.std(axis=-1, keepdims=True)
    return clean + centred * ratio * 10 ** (-snr / 20)


def output_snr(clean: FloatArray, estimate: FloatArray) -> FloatArray:
    """The score of each row, in dB."""
    return 10 * np.log10(clean.var(axis=-1) / (estimate - clean).var(axis=-1))


def levels() -> dict[str, list[float]]:
    """The input SNRs of each noise, as `families.compare` takes them."""
    return {kind: [snr for other, snr in CONDITIONS if other == kind] for kind, _ in CONDITIONS}


def gains_of(table: pd.DataFrame) -> pd.DataFrame:
    """From `families.compare`: the gain in dB, or the output SNR where nothing was added."""
    values = table["snr_improvement"].fillna(table["snr"])
    columns = {f"{kind} {snr}": (kind, float(snr)) for kind, snr in CONDITIONS}
    columns["clean"] = ("clean", np.inf)
    return pd.DataFrame(
        {label: values.xs(key, level=["noise", "input_snr"]) for label, key in columns.items()}
    )
