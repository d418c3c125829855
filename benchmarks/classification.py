"""Beat classification on MIT-BIH under real noise, with and without cleaning ahead of it."""

from collections.abc import Callable
from dataclasses import dataclass

import neurokit2
import numpy as np
from scipy.ndimage import uniform_filter1d
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import confusion_matrix
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skwavelet as sw
from skwavelet._core.types import FloatArray, IntArray

from . import protocol, report
from .protocol import FS

START, STOP = 5 * 60 * FS, 15 * 60 * FS
BEFORE, AFTER = 96, 160  # samples round a beat
PACED = ("102", "104", "107", "217")
# The three large AAMI classes: normal and bundle branch block, supraventricular, ventricular.
CLASSES = {"N": "NLRej", "S": "AaJS", "V": "VE"}
INPUT_SNRS = (None, 6, 0, -6)
N_RESAMPLES = 1000

CLEANERS: dict[str, Callable[[FloatArray], FloatArray]] = {
    "no cleaning": lambda x: x,
    "NeuroKit2 `ecg_clean`": lambda x: np.array([neurokit2.ecg_clean(row, FS) for row in x]),
    "tanh recipe": lambda x: sw.recipes.tanh_pipeline().transform(x),
    "`ECGCleaner`": lambda x: sw.ECGCleaner(FS, n_jobs=-1).transform(x),
}


@dataclass(frozen=True)
class Cohort:
    """Some patients' signals and noise, and for each of their beats its place, class and rhythm."""

    signals: FloatArray
    noise: FloatArray
    patients: IntArray
    samples: IntArray
    classes: IntArray
    rhythm: FloatArray

    def noisy(self, snr: float | None) -> FloatArray:
        if snr is None:
            return self.signals
        # The SNR is that of the heart's signal, not of the record's own offset and wander.
        heart = protocol.high_pass(self.signals, FS)
        return self.signals + protocol.mix(heart, self.noise, snr) - heart

    def features(self, signals: FloatArray) -> FloatArray:
        windows = signals[self.patients[:, None], self.samples[:, None] + np.arange(-BEFORE, AFTER)]
        windows = windows - np.median(windows, axis=1, keepdims=True)
        return np.hstack([sw.WaveletFeatures(level=5).transform(windows), self.rhythm])


def load_cohort(records: tuple[str, ...], *, test: bool) -> Cohort:
    numbers = {symbol: i for i, symbols in enumerate(CLASSES.values()) for symbol in symbols}
    columns = []
    for patient, record in enumerate(records):
        beats, symbols = protocol.read_beats(record)
        intervals = np.diff(beats).astype(float)
        usual = uniform_filter1d(intervals, 32)[1:]
        rhythm = np.log(np.column_stack([intervals[:-1], intervals[1:]]) / usual[:, None])
        beats, classes = beats[1:-1], np.array([numbers.get(s, -1) for s in symbols[1:-1]])
        kept = (beats >= START + BEFORE) & (beats < STOP - AFTER) & (classes >= 0)
        columns.append(
            (np.full(kept.sum(), patient), beats[kept] - START, classes[kept], rhythm[kept])
        )
    signals = np.array([protocol.read_lead("mitdb", record)[START:STOP] for record in records])
    noise = _noise(len(records), test=test)
    return Cohort(signals, noise, *map(np.concatenate, zip(*columns, strict=True)))


def _noise(n_records: int, *, test: bool) -> FloatArray:
    """Muscle, electrode and wander noise at equal variance, from one half of their records."""
    first = protocol.NOISE_TEST_START if test else 0
    spare = protocol.NOISE_TEST_START - (STOP - START)
    samples = np.linspace(first, first + spare, n_records).astype(int)[:, None]
    samples = samples + np.arange(STOP - START)
    parts = [protocol.read_lead("nstdb", kind)[samples] for kind in ("ma", "em", "bw")]
    return np.sum([part / part.std(axis=1, keepdims=True) for part in parts], axis=0)


def confusions(
    clean: Callable[[FloatArray], FloatArray], train: Cohort, test: Cohort, snr: float | None
) -> IntArray:
    """The confusion matrix of each test patient, shape (n_patients, 3, 3)."""
    classifier = make_pipeline(
        StandardScaler(), LogisticRegression(class_weight="balanced", max_iter=1000)
    )
    classifier.fit(train.features(clean(train.noisy(snr))), train.classes)
    predicted = classifier.predict(test.features(clean(test.noisy(snr))))
    beats_of = [test.patients == patient for patient in range(len(test.signals))]
    labels = range(len(CLASSES))
    return np.array(
        [confusion_matrix(test.classes[own], predicted[own], labels=labels) for own in beats_of]
    )


def f1_scores(confusion: IntArray) -> FloatArray:
    """The F1 of each class, from confusion matrices on the last two axes."""
    totals = confusion.sum(axis=-1) + confusion.sum(axis=-2)
    return 2 * np.diagonal(confusion, axis1=-2, axis2=-1) / np.maximum(totals, 1)


def main() -> None:
    update_docs = report.parser(__doc__).parse_args().update_docs
    unpaced = tuple(record for record in protocol.TRAINING_RECORDS if record not in PACED)
    train, test = load_cohort(unpaced, test=False), load_cohort(protocol.TEST_RECORDS, test=True)
    n_patients = len(test.signals)
    resamples = np.random.default_rng(0).integers(n_patients, size=(N_RESAMPLES, n_patients))
    rows = []
    for snr in INPUT_SNRS:
        results = {name: confusions(clean, train, test, snr) for name, clean in CLEANERS.items()}
        resampled = {
            name: f1_scores(matrices[resamples].sum(axis=1)).mean(axis=1)
            for name, matrices in results.items()
        }
        for name, matrices in results.items():
            scores = f1_scores(matrices.sum(axis=0))
            low, high = np.quantile(resampled[name] - resampled["no cleaning"], [0.025, 0.975])
            rows.append(
                [
                    "none" if snr is None else f"{snr} dB",
                    name,
                    *(f"{score:.3f}" for score in (scores.mean(), *scores)),
                    "" if name == "no cleaning" else f"{low:+.3f} to {high:+.3f}",
                ]
            )
    header = ["Added noise", "Cleaning", "Macro F1", *CLASSES, "Against no cleaning"]
    report.publish("classification", report.table(header, rows), update_docs=update_docs)
    counts = [
        [name, len(cohort.signals), *np.bincount(cohort.classes)]
        for name, cohort in (("training", train), ("test", test))
    ]
    beats = report.table(["Set", "Patients", *CLASSES], counts)
    report.publish("classification-beats", beats, update_docs=update_docs)


if __name__ == "__main__":
    main()
