"""Coefficients to signals."""

from typing import Any

from .._core.coefficients import Coefficients
from .._core.decomposition import reconstruct
from .._core.transforms.single_band import SingleBand
from .base import CoefficientStage


class Reconstructor(CoefficientStage):
    """Turn coefficients back into signals.

    Examples
    --------
    >>> import numpy as np, skwavelet as sw
    >>> coefficients = sw.WaveletDecomposer().transform([1.0, 2.0, np.nan, 4.0])
    >>> sw.Reconstructor().transform(coefficients).round(6)
    array([ 1.,  2., nan,  4.])
    """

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
        return self._format_output(reconstruct(coefficients), coefficients.labels)
