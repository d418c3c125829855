"""Finding heartbeats in ECG and in EMG, against annotations, beside NeuroKit2 and ReSurfEMG."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial

import neurokit2
import numpy as np
import wfdb
from resurfemg.preprocessing import ecg_removal

import skwavelet as sw
from skwavelet._core.types import FloatArray, IntArray

from . import emg_protocol, protocol, report

Detector = Callable[[FloatArray, int], IntArray]
# A signal, its rate, its beats, and the samples between which those are annotated.
Case = tuple[FloatArray, int, IntArray, tuple[float, float]]

WHOLE = (0, np.inf)


def robust(signal: FloatArray, fs: int) -> IntArray:
    return sw.ECGLocalizer(fs=fs, warn=False).transform(signal).beats[0]


def correlation(signal: FloatArray, fs: int) -> IntArray:
    pipeline = sw.recipes.emgdi_pipeline(fs).set_params(localize__warn=False)
    filtered = sw.BaselineRemover(fs, cutoff=emg_protocol.CUTOFF).transform(signal)
    return pipeline[:-1].transform(filtered).beats[0]


def neurokit(signal: FloatArray, fs: int) -> IntArray:
    cleaned = neurokit2.ecg_clean(signal, sampling_rate=fs)
    return np.asarray(neurokit2.ecg_findpeaks(cleaned, sampling_rate=fs)["ECG_R_Peaks"])


DETECTORS: dict[str, Detector] = {
    "**robust**": robust,
    "correlation (Xie et al.)": correlation,
    "NeuroKit2": neurokit,
    "ReSurfEMG": ecg_removal.detect_ecg_peaks,
}


def mitdb() -> Iterator[Case]:
    for record in protocol.TEST_RECORDS:
        yield (
            protocol.read_lead("mitdb", record),
            protocol.FS,
            protocol.read_beats(record)[0],
            WHOLE,
        )


def noisy_mitdb(kind: str, snr: float) -> Iterator[Case]:
    noisy = protocol.mix(protocol.references(), protocol.noise(kind), snr)
    for record, signal in zip(protocol.TEST_RECORDS, noisy, strict=True):
        beats = protocol.read_beats(record)[0] - protocol.START
        yield signal, protocol.FS, beats[(beats >= 0) & (beats < len(signal))], WHOLE


def ludb() -> Iterator[Case]:
    """The marks of lead II serve all leads. They leave out the first and last beats."""
    for header in sorted((protocol.data_folder() / "ludb").glob("*.hea")):
        name = str(header.with_suffix(""))
        record, marks = wfdb.rdrecord(name), wfdb.rdann(name, "ii")
        beats = marks.sample[np.array(marks.symbol) == "N"]
        margin = 2 * emg_protocol.TOLERANCE * record.fs
        for signal in record.p_signal.T:
            yield signal, record.fs, beats, (beats[0] - margin, beats[-1] + margin)


def in_muscle(ratio: float) -> Iterator[Case]:
    mixed = emg_protocol.mixtures(ratio)
    for signal, beats in zip(mixed.noisy, mixed.beats, strict=True):
        yield signal, emg_protocol.FS, beats, WHOLE


def accuracy(detector: Detector, cases: list[Case]) -> str:
    counts = np.zeros(3, dtype=int)
    for signal, fs, annotated, (start, stop) in cases:
        found = detector(signal, fs)
        counts += emg_protocol.count_beats(annotated, found[(found >= start) & (found <= stop)], fs)
    return f"{100 * counts[0] / counts[1]:.2f} / {100 * counts[0] / counts[2]:.2f}"


def main() -> None:
    options = report.parser(__doc__).parse_args()
    warnings.filterwarnings("ignore", module="resurfemg|neurokit2")
    material: dict[str, Callable[[], Iterator[Case]]] = {
        "MIT-BIH, 22 whole test records": mitdb,
        "60 s of each, muscle noise at 0 dB": partial(noisy_mitdb, "ma", 0),
        "60 s of each, electrode motion at 0 dB": partial(noisy_mitdb, "em", 0),
        "LUDB, 100 records, each of 12 leads": ludb,
        **{f"EMG mixtures at {ratio} dB": partial(in_muscle, ratio) for ratio in (-10, 0, 5)},
    }
    rows = []
    for name, load in material.items():
        cases = list(load())
        total = sum(len(beats) for _, _, beats, _ in cases)
        rows.append([name, f"{total:,}", *(accuracy(each, cases) for each in DETECTORS.values())])
    table = report.table(["Sensitivity / precision (%)", "Beats", *DETECTORS], rows)
    report.publish("beats", table, update_docs=options.update_docs)


if __name__ == "__main__":
    main()
