"""All families beside ECGCleaner on the ECG protocol: python -m benchmarks.families"""

import time
from timeit import repeat
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

import skwavelet as sw
from skwavelet import families
from skwavelet.families._emd import emd

from . import protocol, report
from .protocol import FS

OURS = "ECGCleaner"
TRAINING_PASSES = 8
_TRAINING_ROW = 10 * FS


class Method(NamedTuple):
    """`high_pass` is for the methods that do not remove wander themselves."""

    family: str
    estimator: Any
    high_pass: bool = True

    def build(self) -> Any:
        if not self.high_pass:
            return self.estimator
        return make_pipeline(sw.BaselineRemover(FS), self.estimator)


_AUTOENCODER = families.AutoencoderDenoiser(n_iter=TRAINING_PASSES)
METHODS = {
    "high-pass alone": Method("", sw.BaselineRemover(FS), high_pass=False),
    "EMD": Method("modes", families.EMDDenoiser(FS)),
    "EEMD": Method("modes", families.EEMDDenoiser(FS)),
    "CEEMDAN": Method("modes", families.CEEMDANDenoiser(FS)),
    "VMD": Method("modes", families.VMDDenoiser(FS)),
    "dual-tree": Method("wavelet", families.DualTreeDenoiser(FS)),
    "EWT": Method("wavelet", families.EWTDenoiser(FS)),
    "DWT + ADTF": Method("wavelet", families.ADTFDenoiser(FS)),
    "TV": Method("sparse", families.TVDenoiser(FS)),
    "group-sparse TV": Method("sparse", families.GSTVDenoiser(FS), high_pass=False),
    "sparse derivatives": Method("sparse", families.SparseDerivativeDenoiser(FS), high_pass=False),
    "GMC": Method("sparse", families.GMCDenoiser(FS)),
    "Kalman filter": Method("Bayesian", families.KalmanDenoiser(FS, smooth=False)),
    "Kalman smoother": Method("Bayesian", families.KalmanDenoiser(FS)),
    "non-local means": Method("non-local", families.NLMDenoiser(FS)),
    "NLMS": Method("adaptive", families.NLMSCanceller(FS)),
    "autoencoder": Method("deep", _AUTOENCODER),
    "adversarial autoencoder": Method("deep", clone(_AUTOENCODER).set_params(adversarial=True)),
    "EMD + SWT": Method("hybrid", families.emd_swt(FS)),
    "EEMD + NLM": Method("hybrid", families.eemd_nlm(FS)),
    "lifting + TV": Method("hybrid", families.lwt_tv(FS)),
    "VMD + NLM + DWT": Method("hybrid", families.vmd_nlm_dwt(FS)),
}


def training_pairs() -> tuple[np.ndarray, np.ndarray]:
    """Noisy and clean 10 s rows: the training records under every condition, and with no noise."""
    clean = protocol.references(protocol.TRAINING_RECORDS)
    rng = np.random.default_rng(0)
    noisy = [
        protocol.mix(clean, rng.permutation(protocol.noise(kind, len(clean), test=False)), snr)
        for kind, snr in protocol.CONDITIONS
    ] + [clean]
    targets = [clean] * len(noisy)
    return np.reshape(noisy, (-1, _TRAINING_ROW)), np.reshape(targets, (-1, _TRAINING_ROW))


def score(name: str, method: Method, clean: np.ndarray, noises: dict[str, Any]) -> pd.DataFrame:
    """One method's rows of `families.compare`, with the time that it took to train."""
    estimator, start = method.build(), time.perf_counter()
    if method.family == "deep":
        estimator.fit(*training_pairs())
    training = time.perf_counter() - start
    table = families.compare({name: estimator}, clean, noises, snr=protocol.levels())
    return table.assign(training=training)


def overview(table: pd.DataFrame, methods: dict[str, Method], duration: float) -> str:
    """The table of all families; the best figure of each column is bold."""
    gains = protocol.gains_of(table).round(1) + 0.0  # the sum turns -0.0 into 0.0
    speeds = duration / table["seconds"].groupby("method").mean()
    rows = [
        [
            method.family,
            name + " †" * method.high_pass,
            *(
                f"**{gain:.1f}**" if gain == gains[column].max() else f"{gain:.1f}"
                for column, gain in gains.loc[name].items()
            ),
            f"{float(f'{speeds[name]:.2g}'):,.0f}",
        ]
        for name, method in methods.items()
    ]
    training = table["training"].groupby("method").first()
    trained = [
        f"{name} {training[name]:.0f} s" for name, m in methods.items() if m.family == "deep"
    ]
    return (
        report.table(["Family", "Method", *gains.columns, "× real time"], rows)
        + f"\n\nOne thread a method on {report.hardware()}."
        + (f" Training: {', '.join(trained)}." if trained else "")
    )


def losses(table: pd.DataFrame) -> str:
    """Every condition in which another method is ahead of ours."""
    gains = protocol.gains_of(table).round(1)
    lines = []
    for column, values in gains.items():
        ahead = values[values > values[OURS]].sort_values(ascending=False)
        if len(ahead):
            rivals = ", ".join(f"{name} ({v - values[OURS]:+.1f})" for name, v in ahead.items())
            lines.append([column, rivals])
    if not lines:
        return f"No method is ahead of `{OURS}` in any column."
    return report.table(["Condition", f"Ahead of `{OURS}`, by dB"], lines)


def sifting(signal: np.ndarray) -> str:
    """Our sifting against EMD-signal's, for the same modes and passes."""
    from PyEMD import EMD

    n_modes, n_iter = 4, 6
    runs = {
        "skwavelet": lambda: emd(signal, n_modes, n_iter),
        "EMD-signal": lambda: EMD(FIXE=n_iter)(signal, max_imf=n_modes),
    }
    rows = [[name, f"{1e3 * min(repeat(run, number=1)):.1f}"] for name, run in runs.items()]
    return report.table([f"{n_modes} modes of {len(signal) / FS:.0f} s", "ms"], rows)


def main() -> None:
    options = report.parser(__doc__)
    options.add_argument("methods", nargs="*", help=f"default: all of {', '.join(METHODS)}")
    options.add_argument("--records", type=int, help="score only the first so many records")
    options.add_argument("--n-jobs", type=int, default=2, help="methods scored side by side")
    args = options.parse_args()
    if unknown := set(args.methods) - set(METHODS):
        options.error(f"methods must be among {', '.join(METHODS)}; got {sorted(unknown)}")
    if args.update_docs and (args.methods or args.records):
        options.error("--update-docs needs all methods and records")

    methods = {name: METHODS[name] for name in args.methods or METHODS}
    methods[OURS] = Method("ours", sw.ECGCleaner(FS), high_pass=False)
    clean = protocol.references(protocol.TEST_RECORDS[: args.records])
    noises = {kind: protocol.noise(kind, len(clean)) for kind, _ in protocol.CONDITIONS}
    # Training takes longest, so it starts first.
    order = sorted(methods, key=lambda name: methods[name].family != "deep")
    table = pd.concat(
        Parallel(args.n_jobs, batch_size=1)(
            delayed(score)(name, methods[name], clean, noises | {"clean": None}) for name in order
        )
    )
    text = overview(table, methods, clean.shape[1] / FS)
    report.publish("families", text, update_docs=args.update_docs)
    report.publish("families-ahead", losses(table), update_docs=args.update_docs)
    noisy = protocol.mix(clean[0], noises["white"][0], 5)
    report.publish("families-sifting", sifting(noisy), update_docs=args.update_docs)


if __name__ == "__main__":
    main()
