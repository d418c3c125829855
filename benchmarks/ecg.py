"""ECGCleaner beside its peers: SNR on MIT-BIH, on short strips and on other databases."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import wfdb
from scipy.signal import resample_poly

import skwavelet as sw
from skwavelet._core.types import FloatArray
from skwavelet._training.corpus import split_records

from . import protocol, report
from .protocol import FS

OURS = "`clean_ecg`"
TARGETS = (13, 10.5, 15, 13, 11.5, 21, 28, 14.5, 11, 32)
_LUDB_LEADS = ("i", "ii", "v1", "v5")


def peers(fs: float) -> dict[str, Callable[[FloatArray], Any]]:
    """What users would take instead, each as a function of one signal in mV."""
    import neurokit2
    from skimage.restoration import denoise_wavelet

    return {
        "NeuroKit2 `ecg_clean`": lambda x: neurokit2.ecg_clean(x, sampling_rate=fs),
        'the same, `"biosppy"`': lambda x: neurokit2.ecg_clean(
            x, sampling_rate=fs, method="biosppy"
        ),
        "high-pass, scikit-image sym4": lambda x: denoise_wavelet(
            protocol.mirrored_high_pass(x, fs, 0.6), wavelet="sym4"
        ),
        "tanh paper": sw.recipes.tanh_pipeline().transform,
        "dual-threshold paper": sw.recipes.dual_threshold_pipeline().transform,
    }


def methods(fs: float) -> dict[str, Any]:
    return peers(fs) | {
        'ours, `"wiener"`': sw.ECGCleaner(fs, method="wiener"),
        'ours, `"learned_no_prior"`': sw.ECGCleaner(fs, method="learned_no_prior"),
        OURS: sw.ECGCleaner(fs),
    }


def gains(clean: FloatArray, fs: int) -> pd.DataFrame:
    """Methods by conditions, with the protocol's noise brought to `fs` and cut to length."""
    noises = {kind: _noise(kind, *clean.shape, fs) for kind, _ in protocol.CONDITIONS}
    table = sw.families.compare(methods(fs), clean, noises | {"clean": None}, snr=protocol.levels())
    return protocol.gains_of(table)


def _noise(kind: str, n_rows: int, n_times: int, fs: int) -> FloatArray:
    if kind in ("white", "mains") and fs != FS:
        return protocol.made_noise(kind, n_rows, n_times, fs)
    # Short rows share a minute of noise between them, as the test half holds only so many.
    n_stretches = min(60 * fs // n_times, -(-n_rows // len(protocol.TEST_RECORDS)))
    recorded = protocol.noise(kind, -(-n_rows // n_stretches))
    minutes = resample_poly(recorded, fs, FS, axis=1, padtype="line")
    return np.vstack(np.hsplit(minutes[:, : n_stretches * n_times], n_stretches))[:n_rows]


def _held_out(database: str, channels: Any, window: slice) -> FloatArray:
    folder = protocol.data_folder()
    rows = []
    for name in split_records(folder, database)[1]:
        record = wfdb.rdrecord(str(folder / database / name), channel_names=channels)
        rows.extend(protocol.mirrored_high_pass(record.p_signal.T, record.fs)[:, window])
    return np.array(rows)


def as_table(figures: pd.DataFrame, targets: tuple[float, ...] = ()) -> str:
    """The best figure of each column is bold."""
    figures = figures.round(1) + 0.0  # the sum turns -0.0 into 0.0
    rows = [
        [name, *(f"**{v:.1f}**" if v == figures[c].max() else f"{v:.1f}" for c, v in row.items())]
        for name, row in figures.iterrows()
    ]
    if targets:
        rows.append(["target", *targets])
    return report.table(["Gain in dB", *figures.columns], rows)


def speed() -> str:
    """Times real time, on the start of a record under `ma`."""
    record = protocol.read_lead("mitdb", "100") + protocol.read_lead("nstdb", "ma")
    lengths = {"10 s": 10 * FS, "1 min": 60 * FS, "30 min": 1800 * FS}
    rows = [
        [
            name,
            *(
                report.times_real_time(getattr(method, "transform", method), record[:length], FS)
                for length in lengths.values()
            ),
        ]
        for name, method in methods(FS).items()
    ]
    return f"{report.table(['Faster than real time', *lengths], rows)}\n\nOn {report.hardware()}."


def main() -> None:
    update_docs = report.parser(__doc__).parse_args().update_docs
    warnings.filterwarnings("ignore", module="neurokit2")
    minute = protocol.references()
    figures = gains(minute, FS)
    headline = figures.loc[
        [*list(peers(FS))[:4], OURS], ["white 5", "ma 0", "em 0", "bw 0", "mains 0", "mix -1"]
    ]
    for name, text in {
        "ecg": as_table(figures, TARGETS),
        "ecg-speed": speed(),
        "ecg-headline": as_table(headline),
        "ecg-10s": as_table(gains(minute[:, : 10 * FS], FS)),
        "ecg-qt": as_table(gains(_held_out("qtdb", None, slice(75_000, 90_000)), 250)),
        "ecg-ludb": as_table(gains(_held_out("ludb", list(_LUDB_LEADS), slice(None)), 500)),
    }.items():
        report.publish(name, text, update_docs=update_docs)


if __name__ == "__main__":
    main()
