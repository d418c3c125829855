"""Scorers that compare a transformer's output with the clean signals."""

import sys
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from sklearn.utils.metadata_routing import MetadataRequest

from .._core.types import FloatArray
from .._core.validation import as_signals
from ._measures import check_same_shape, pcc, snr

Scorer = TypeVar("Scorer")


def routes_beats(scorer: Scorer) -> Scorer:
    """Have a search hand `scorer` the `beats` and `reference` of the signals that it scores."""

    def get_metadata_routing() -> MetadataRequest:
        request = MetadataRequest(owner=getattr(scorer, "__name__", "scorer"))
        for name in ("beats", "reference"):
            request.score.add_request(param=name, alias=True)
        return request

    setattr(scorer, "get_metadata_routing", staticmethod(get_metadata_routing))  # noqa: B010
    return scorer


@routes_beats
def pcc_scorer(estimator: Any, X: Any, y: Any = None, **params: Any) -> float:
    """The mean `pcc` of ``estimator.transform(X)`` with the clean signals `y`.

    Pass it as ``scoring=`` to a search or to ``cross_validate``. `params` go to ``transform``.

    Examples
    --------
    >>> from sklearn.preprocessing import FunctionTransformer
    >>> round(pcc_scorer(FunctionTransformer(), [[1, 2, 4]], [[2, 4, 8]]), 6)
    1.0
    """
    return _score(pcc, estimator, X, y, params)


@routes_beats
def snr_scorer(estimator: Any, X: Any, y: Any = None, **params: Any) -> float:
    """The mean `snr` of ``estimator.transform(X)`` against the clean signals `y`, in dB.

    Pass it as ``scoring=`` to a search or to ``cross_validate``. `params` go to ``transform``.

    Examples
    --------
    >>> from sklearn.preprocessing import FunctionTransformer
    >>> snr_scorer(FunctionTransformer(), [[11, -9]], [[10, -10]])
    20.0
    """
    return _score(snr, estimator, X, y, params)


def estimate_of(estimator: Any, signals: FloatArray, params: dict[str, Any]) -> FloatArray:
    """What `estimator` makes of `signals`, checked so that it cannot skip the hard samples."""
    estimate = as_signals(estimator.transform(signals, **params), "The estimator's output")
    check_same_shape(X=signals, output=estimate)
    if (np.isnan(estimate) & ~np.isnan(signals)).any():
        raise ValueError("The estimator's output has NaN where X has none.")
    return estimate


def check_reference(signals: FloatArray, y: Any) -> None:
    if y is None:
        raise ValueError(
            "y is missing: this scorer compares with the clean signals, so call "
            "fit(noisy, clean). Without them, use sure_scorer or HeartbeatScorer."
        )
    if np.shape(y) != signals.shape:
        raise ValueError(
            f"y must be the clean signals, of the shape of X, {signals.shape}; "
            f"got shape {np.shape(y)}."
        )


def _score(
    measure: Callable[..., float], estimator: Any, X: Any, y: Any, params: dict[str, Any]
) -> Any:
    signals = as_signals(X)
    try:
        check_reference(signals, y)
    except ValueError as error:
        # A search turns what a scorer raises into NaN and still names a winner. It stops
        # at a score that is not a number, though, and quotes it.
        if sys._getframe(2).f_globals.get("__name__", "").startswith("sklearn."):
            return error
        raise
    return measure(y, estimate_of(estimator, signals, params))
