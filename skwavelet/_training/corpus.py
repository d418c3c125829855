"""The recordings that the shipped weights may see. Anything not named here stays unseen."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb

from .._core.types import FloatArray, IntArray

MITDB_TRAINING = (
    "101", "102", "104", "106", "107", "108", "109", "114", "115", "116", "118",
    "119", "122", "203", "205", "207", "208", "209", "217", "220", "223", "230",
)  # fmt: skip
MITDB_VALIDATION = ("112", "124", "215")
NOISE_TRAINING = slice(0, 300_000)
NOISE_VALIDATION = slice(300_000, 325_000)
NOISE_KINDS = ("ma", "em", "bw")
NOISE_FS = 360
BEAT_SYMBOLS = tuple("NLRBAaJSVrFejnE/fQ?")
_HELD_OUT_EVERY = {"qtdb": 4, "ludb": 5}


@dataclass(frozen=True)
class Record:
    leads: FloatArray
    fs: float
    beats: IntArray
    """Annotated; empty if the database has no beat labels for this record."""


@dataclass(frozen=True)
class Corpus:
    databases: dict[str, list[Record]]
    noises: dict[str, FloatArray]


def split_records(folder: Path, database: str) -> tuple[list[str], list[str]]:
    """The names of the QT or LUDB records to train on, and of those held out."""
    names = sorted(path.stem for path in (folder / database).glob("*.hea"))
    if not names:
        raise FileNotFoundError(f"No WFDB records in {folder / database}.")
    held_out = names[:: _HELD_OUT_EVERY[database]]
    return [name for name in names if name not in held_out], held_out


def training_corpus(folder: Path) -> Corpus:
    names = {database: split_records(folder, database)[0] for database in _HELD_OUT_EVERY}
    return _load(folder, {"mitdb": list(MITDB_TRAINING), **names}, NOISE_TRAINING)


def validation_corpus(folder: Path) -> Corpus:
    return _load(folder, {"mitdb": list(MITDB_VALIDATION)}, NOISE_VALIDATION)


def _load(folder: Path, names: dict[str, list[str]], noise_samples: slice) -> Corpus:
    return Corpus(
        databases={
            database: [_read(folder / database / name) for name in records]
            for database, records in names.items()
        },
        noises={
            kind: _read(folder / "nstdb" / kind).leads[:, noise_samples] for kind in NOISE_KINDS
        },
    )


def _read(path: Path) -> Record:
    record = wfdb.rdrecord(str(path))
    beats = np.empty(0, dtype=np.int64)
    if path.with_suffix(".atr").exists():
        annotations = wfdb.rdann(str(path), "atr")
        beats = annotations.sample[np.isin(annotations.symbol, BEAT_SYMBOLS)]
    return Record(np.nan_to_num(record.p_signal.T).astype(np.float32), record.fs, beats)
