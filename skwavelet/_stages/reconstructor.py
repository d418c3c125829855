"""Coefficients to signals."""

from typing import Any

from .._core.coefficients import Coefficients
from .._core.decomposition import reconstruct
from .._core.parallel import count_threads
from .._core.transforms.single_band import SingleBand
from .base import CoefficientStage


class Reconstructor(CoefficientStage):
    """Turn coefficients back into signals.

    Parameters
    ----------
    n_jobs : int or None, default=None
        The number of threads that share the signals. -1 is one a core.

    Examples
    --------
    >>> import numpy as np, skwavelet as sw
    >>> coefficients = sw.WaveletDecomposer().transform([1.0, 2.0, np.nan, 4.0])
    >>> sw.Reconstructor().transform(coefficients).round(6)
    array([ 1.,  2., nan,  4.])
    """

    def __init__(self, *, n_jobs: int | None = None) -> None:
        self.n_jobs = n_jobs

    def transform(self, X: Any) -> Any:
        """Invert the transform.

        Parameters
        ----------
        X : Coefficients
            A plain array is returned as it is.

        Returns
        -------
        ndarray
            Of the decomposed signals' shape, with NaN in the same places.
        """
        if isinstance(X, Coefficients) and isinstance(X.transform, SingleBand):
            raise ValueError(
                "These signals were never decomposed: WaveletDecomposer must come first."
            )
        coefficients = self._as_coefficients(X)
        signals = reconstruct(coefficients, n_jobs=self.n_jobs)
        return self._format_output(signals, coefficients.labels)

    def _check_params(self) -> None:
        count_threads(self.n_jobs)
