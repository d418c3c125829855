"""The stage that removes mains hum."""

from .._core.mains import MAINS_FREQUENCIES, remove_mains
from .._core.types import BoolArray, FloatArray
from .._core.validation import check_flag, check_fs, check_number, check_option
from .rowwise import RowwiseTransformer


class MainsRemover(RowwiseTransformer):
    """Subtract 50 or 60 Hz hum and its harmonics, following their drift.

    The hum is estimated where the signal is quiet, so nothing rings after a QRS. A signal with
    no hum, or shorter than 0.36 s, comes back unchanged.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz. Hum above ``fs / 2`` is removed where it aliases to.
    frequency : {"auto", 50, 60}, default="auto"
        Nominal mains frequency in Hz; the hum may be 2 % off it. ``"auto"`` takes the stronger
        of the two in each signal.
    harmonics : bool, default=True
        Also remove those multiples of `frequency`, up to 1 kHz, that are present.
    max_snr : float, optional
        Leave a signal alone if its hum is more than this many dB below the rest of it, by
        variance. By default all hum that can be detected is removed.

    Examples
    --------
    >>> import numpy as np
    >>> from skwavelet import MainsRemover
    >>> clean = np.random.default_rng(0).standard_normal(10_000)
    >>> hum = 3 * np.sin(2 * np.pi * 50.1 * np.arange(10_000) / 1000)
    >>> estimate = MainsRemover(1000).transform(clean + hum)
    >>> bool(np.std(estimate - clean) < 0.1)
    True
    """

    def __init__(
        self,
        fs: float | None = None,
        *,
        frequency: str | float = "auto",
        harmonics: bool = True,
        max_snr: float | None = None,
    ):
        self.fs = fs
        self.frequency = frequency
        self.harmonics = harmonics
        self.max_snr = max_snr

    def _check_params(self) -> None:
        check_fs(self.fs)
        check_option("frequency", self.frequency, ("auto", *MAINS_FREQUENCIES))
        check_flag("harmonics", self.harmonics)
        if self.max_snr is not None:
            check_number("max_snr", self.max_snr, unit="dB")

    def _transform_signal(self, signal: FloatArray, present: BoolArray) -> FloatArray:
        return remove_mains(
            signal,
            check_fs(self.fs),
            present,
            frequencies=MAINS_FREQUENCIES if self.frequency == "auto" else (float(self.frequency),),
            harmonics=self.harmonics,
            max_snr=self.max_snr,
        )
