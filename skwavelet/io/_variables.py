"""Finding signals, rate, names and units among the named arrays of a NumPy or MATLAB file."""

import math
import re
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._core.types import FloatArray
from ._columns import is_time_name
from ._options import SECONDS, option
from ._source import Block, Channel, FileError, Source, check_channel_count
from ._table import Table, blocks_from_table

VERSION_KEY = "skwavelet_version"

_RATE = r"fs|sr|s_?rate|s_?freq|(sampl(e|ing)_?)(rate|freq(uency)?)(_?hz)?|fsample|rate|fs_?hz"
_NAMES = r"names|labels?|channels|(ch|chan|channel|sig|signal|lead)_?(names?|labels?)|leads"
_UNITS = r"units?"
_SIGNALS = r"signals?|data|val"


def blocks_from_variables(variables: dict[str, Any], source: Source) -> list[Block]:
    """Each value has `shape` and `dtype`, and gives an array when it is indexed."""
    names, units = _texts(variables, _NAMES), _texts(variables, _UNITS)
    if VERSION_KEY in variables and source.options.variable is None:
        return [_own_block(variables, names, units)]
    arrays = _choose(variables, source)
    columns = []
    for key, array in arrays.items():
        axis, label = _time_axis(array, names), _last(key)
        count = math.prod(array.shape) // array.shape[axis]
        check_channel_count(count)
        for number in range(count):
            name = "" if re.fullmatch(_SIGNALS, label.lower()) else label
            name = f"{name}{number}" if name and count > 1 else name
            read = partial(_read, array, key, axis, number)
            columns.append(Channel(name, "", math.nan, array.shape[axis], read))
    signals = [n for n, column in enumerate(columns) if not is_time_name(column.name)]
    for place, number in enumerate(signals):
        if len(names) == len(signals):
            columns[number] = replace(columns[number], name=names[place])
        if len(units) in (1, len(signals)):
            columns[number] = replace(columns[number], unit=units[place % len(units)])
    if any(arrays):
        source.note(f"variables {', '.join(arrays)}")
    return blocks_from_table(Table(columns, stated_fs=_rate(variables)), source)


def _own_block(variables: dict[str, Any], names: list[str], units: list[str]) -> Block:
    if (version := int(variables[VERSION_KEY][()])) != 1:
        raise FileError(f"its layout has version {version}; upgrade skwavelet to read it.")
    signals, fs = variables["signals"], float(variables["fs"][()])
    labels = zip(range(signals.shape[0]), names, units, strict=True)
    return Block(
        [
            Channel(name, unit, fs, signals.shape[1], partial(_read, signals, "signals", 1, number))
            for number, name, unit in labels
        ]
    )


def _choose(variables: dict[str, Any], source: Source) -> dict[str, Any]:
    """The arrays that hold the signals, and a time vector of their length."""
    arrays = {
        key: array
        for key, array in variables.items()
        if array.dtype.kind in "fiub" and math.prod(array.shape) > 1
        if not re.fullmatch(_RATE, _last(key).lower())
    }
    times = {key: array for key, array in arrays.items() if is_time_name(_last(key))}
    chosen = {key: array for key, array in arrays.items() if key not in times}
    listed = ", ".join(f"{key} {array.shape}".strip() for key, array in chosen.items())
    if (wanted := source.options.variable) is not None:
        if wanted not in arrays:
            raise FileError(f"it has no array of numbers called {wanted!r}, but: {listed}.")
        chosen = {wanted: arrays[wanted]}
    if not chosen:
        raise FileError("it holds no array of real numbers.")
    if len({max(array.shape) for array in chosen.values()}) > 1:
        usual = [key for key in chosen if re.fullmatch(_SIGNALS, _last(key).lower())]
        if len(usual) != 1:
            raise FileError(f"its arrays differ in length: {listed}. Pass {option('variable')}.")
        source.warn(f"only {usual[0]} is read of {listed}. See {option('variable')}.")
        chosen = {usual[0]: chosen[usual[0]]}
    for key, array in chosen.items():
        if len(array.shape) > 2:
            raise FileError(
                f"{key or 'its array'} has shape {array.shape}; one or two axes are read."
            )
    length = max(next(iter(chosen.values())).shape)
    return {key: array for key, array in times.items() if max(array.shape) == length} | chosen


def _time_axis(array: Any, names: list[str]) -> int:
    """The longer axis, unless the number of names says otherwise."""
    if len(array.shape) == 1 or array.shape[0] == len(names):
        return len(array.shape) - 1
    return 0 if array.shape[0] > array.shape[1] else 1


def _read(array: Any, key: str, axis: int, number: int, start: int, stop: int) -> FloatArray:
    index: list[Any] = [number] * len(array.shape)
    index[axis] = slice(start, stop)
    values = np.array(array[tuple(index)], np.float64)
    if np.isinf(values).any():
        raise FileError(
            f"{key or 'its array'} is infinite at sample {start + np.isinf(values).argmax()}. "
            "Mark missing samples with NaN."
        )
    return values


def _last(key: str) -> str:
    return key.rpartition(".")[2]


def _matching(variables: dict[str, Any], pattern: str, kinds: str) -> list[np.ndarray]:
    return [
        np.ravel(array[()])
        for key, array in variables.items()
        if re.fullmatch(pattern, _last(key).lower()) and array.dtype.kind in kinds
    ]


def _texts(variables: dict[str, Any], pattern: str) -> list[str]:
    found = _matching(variables, pattern, "US")
    return [text.strip() for text in found[0].astype(str).tolist()] if found else []


def _rate(variables: dict[str, Any]) -> float | None:
    rates = {float(rate) for found in _matching(variables, _RATE, "fiu") for rate in found}
    interval, unit = _matching(variables, "isi", "fiu"), _texts(variables, "isi_units")
    if interval and unit and unit[0] in SECONDS:  # BIOPAC
        rates.add(1 / SECONDS[unit[0]] / float(interval[0][0]))
    return rates.pop() if len(rates) == 1 else None
