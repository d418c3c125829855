"""The one gate for signals, and parameter checks whose messages all read alike."""

import math
import warnings
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np
from scipy.sparse import issparse

from .types import FloatArray

_SHAPES = "(n_times,), (n_signals, n_times) or (n_epochs, n_channels, n_times)"


def as_signals(X: Any, name: str = "X", *, scan: bool = True) -> FloatArray:
    """Return `X` as a float32 or float64 array with time last. It may be `X` itself.

    `scan=False` leaves `refuse_infinity` to a caller that reads every sample anyway.
    """
    signals = _as_floats(X, name)
    if not 1 <= signals.ndim <= 3:
        raise ValueError(f"{name} must have shape {_SHAPES}; got shape {signals.shape}.")
    if signals.size == 0:
        raise ValueError(f"{name} must hold at least one sample; got shape {signals.shape}.")
    if scan:
        refuse_infinity(signals, name)
    if signals.ndim == 2 and _looks_transposed(*signals.shape):
        warnings.warn(
            f"{name} has shape {signals.shape}, read as {signals.shape[0]} signals of "
            f"{signals.shape[1]} samples. Time is the last axis: if the rows are samples, "
            f"transpose it ({name}.T).",
            UserWarning,
            stacklevel=3,
        )
    return signals


def refuse_infinity(signals: FloatArray, name: str = "X") -> None:
    """Raise with the position of the first infinite sample, if there is one."""
    infinite = np.isinf(signals)
    if infinite.any():
        position = ", ".join(map(str, np.unravel_index(infinite.argmax(), signals.shape)))
        raise ValueError(
            f"{name} contains infinity at {name}[{position}]. Mark missing samples with NaN."
        )


def _looks_transposed(n_signals: int, n_times: int) -> bool:
    return n_times <= 32 and n_signals >= max(250, 30 * n_times)


def _as_floats(X: Any, name: str) -> FloatArray:
    if hasattr(type(X), "n_rows") and hasattr(X, "bands"):
        raise TypeError(f"{name} must be signals; got Coefficients. Reconstructor must come first.")
    if issparse(X):
        raise TypeError(f"{name} must be dense; sparse input is not supported. Use .toarray().")
    if isinstance(X, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(X), np.nan, _as_floats(X.data, name))
    try:
        array = np.asarray(X)
    except ValueError as error:
        raise ValueError(
            f"{name} must have shape {_SHAPES}; got signals of unequal length. "
            "Pass them one at a time, or pad them with NaN."
        ) from error
    if array.dtype.kind == "c":
        raise ValueError(f"Complex data not supported: {name} must be real.")
    if array.dtype.kind == "O" and hasattr(X, "isna"):
        array = np.where(X.isna(), np.nan, array)  # pandas' nullable columns
    if array.dtype.kind not in "fiubO":
        raise TypeError(f"{name} must hold numbers; got dtype {array.dtype}.")
    single = array.dtype.kind == "f" and array.dtype.itemsize <= 4
    try:
        return array.astype(np.float32 if single else np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name} must hold numbers: {error}") from error


def check_option(name: str, value: Any, legal: Collection[Any], *, otherwise: str = "") -> None:
    """Refuse a `value` that is not one of `legal`. `otherwise` names what else the caller takes."""
    if not (value is None or np.isscalar(value)) or value not in legal:
        choices = ", ".join(map(repr, legal)) + (f", or {otherwise}" if otherwise else "")
        raise ValueError(f"{name} must be one of {choices}; got {value!r}.")


def check_flag(name: str, value: Any) -> bool:
    """Return `value` if it is True or False."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False; got {value!r}.")
    return bool(value)


def check_number(
    name: str,
    value: Any,
    *,
    above: float | None = None,
    at_least: float | None = None,
    at_most: float | None = None,
    unit: str = "",
) -> float:
    """Return `value` as a float if it is a finite number within the bounds."""
    _check_bounded(name, value, Real, "a finite number", (above, at_least, at_most), unit)
    return float(value)


def check_numbers(name: str, values: Any, **bounds: Any) -> list[float]:
    """Return one number or a sequence of them as a list. `bounds` are those of `check_number`."""
    values = values.tolist() if isinstance(values, np.ndarray) else values
    many = isinstance(values, list | tuple) or np.ndim(values) > 0
    return [check_number(name, value, **bounds) for value in (values if many else [values])]


def one_for_each(name: str, values: Any, count: int, things: str) -> list[float]:
    """Repeat one number `count` times, or check that a sequence has that many."""
    if np.ndim(values) == 0:
        return [float(values)] * count
    if len(values) != count:
        raise ValueError(
            f"{name} must be one value, or one for each of the {count} {things}; got {values!r}."
        )
    return [float(value) for value in values]


def check_integer(
    name: str, value: Any, *, at_least: int | None = None, at_most: int | None = None
) -> int:
    """Return `value` as an int if it is an integer within the bounds."""
    _check_bounded(name, value, Integral, "an integer", (None, at_least, at_most), "")
    return int(value)


def _check_bounded(
    name: str, value: Any, kind: type, noun: str, bounds: tuple[float | None, ...], unit: str
) -> None:
    above, at_least, at_most = bounds
    limits = " and ".join(
        f"{sign} {bound:g} {unit}".rstrip()
        for sign, bound in zip((">", ">=", "<="), bounds, strict=True)
        if bound is not None
    )
    message = f"{name} must be {f'{noun} {limits}'.rstrip()}; got {value!r}."
    if isinstance(value, bool) or not isinstance(value, kind):
        raise TypeError(message)
    number: Any = value
    if (
        not math.isfinite(number)
        or (above is not None and number <= above)
        or (at_least is not None and number < at_least)
        or (at_most is not None and number > at_most)
    ):
        raise ValueError(message)


def check_fs(fs: Any, *, at_least: float | None = None) -> float:
    """Return the sampling rate in Hz. It is never guessed."""
    if fs is None:
        raise ValueError("fs must be the sampling rate in Hz, which is never guessed; got None.")
    above = 0 if at_least is None else None
    return check_number("fs", fs, above=above, at_least=at_least, unit="Hz")
