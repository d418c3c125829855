"""MATLAB files, with PhysioNet's and LabChart's layouts."""

import math
import re
import struct
import warnings
import zlib
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._core.extras import import_extra
from .._core.types import FloatArray
from ._source import Block, Channel, FileError, Grid, Reader, Source, cut
from ._text.encoding import decode_label
from ._variables import blocks_from_variables

_MAX_UNPACKED = 2**31  # what MATLAB itself allows before version 7.3
_MATRIX, _COMPRESSED, _SPARSE_CLASS = 14, 15, 5
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_PHYSIONET_GAP = -32768


def read_matlab(source: Source) -> list[Block]:
    from scipy.io import matlab

    source.format = "MATLAB"
    version, _ = matlab.matfile_version(source.path, appendmat=False)
    if version == 2:
        h5py = import_extra("h5py", extra="matlab", needed_by="Reading MATLAB 7.3 files")
        variables = _hdf5_variables(h5py.File(source.path, "r"), h5py, source.path)
    else:
        (_check_version_5 if version else _check_version_4)(source.path)
        with warnings.catch_warnings(action="ignore"):
            variables = _flatten(matlab.loadmat(source.path, appendmat=False, simplify_cells=True))
    if {"data", "datastart", "dataend", "samplerate", "titles"} <= variables.keys():
        return _labchart_blocks(variables)
    blocks = blocks_from_variables(variables, source)
    if "val" in variables and source.path.with_suffix(".info").is_file():
        source.note(f"rate, names and scale from {source.path.with_suffix('.info').name}")
        _apply_info(blocks[0], source.path.with_suffix(".info"))
    return blocks


def _flatten(struct_: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    variables: dict[str, Any] = {}
    for name, value in struct_.items():
        if isinstance(value, dict):
            variables |= _flatten(value, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray | str | int | float) and not name.startswith("__"):
            array = np.asarray(value)
            if array.dtype == object and all(isinstance(cell, str) for cell in array.flat):
                array = array.astype(str)
            variables[prefix + name] = array
    return variables


def _hdf5_variables(file: Any, h5py: Any, path: Path) -> dict[str, Any]:
    variables = {}

    def text(dataset: Any) -> list[str]:
        return ["".join(map(chr, row)) for row in np.atleast_2d(dataset[()].T)]

    def visit(name: str, item: Any) -> None:
        if name.startswith("#") or not isinstance(item, h5py.Dataset):
            return
        if item.external or item.is_virtual or item.attrs.get("MATLAB_empty"):
            return
        if item.nbytes > 10**6 + 1100 * path.stat().st_size:  # more than zlib can pack
            raise FileError(f"it claims an array of shape {item.shape}, more than it can hold.")
        key, kind = name.replace("/", "."), item.attrs.get("MATLAB_class")
        if kind == b"char":
            variables[key] = np.array(text(item))
        elif kind != b"cell":
            variables[key] = item
        elif item.size <= 4096:
            cells = [file[reference] for reference in item[()].flat]
            if all(cell.attrs.get("MATLAB_class") == b"char" for cell in cells):
                variables[key] = np.array([text(cell)[0] for cell in cells])

    file.visititems(visit)
    return variables


def _check_version_4(path: Path) -> None:
    from scipy.io import whosmat

    claimed = sum(math.prod(shape) for _, shape, _ in whosmat(path, appendmat=False))
    if claimed > path.stat().st_size:
        raise FileError(f"it is truncated: it claims {claimed:,} values, more than it can hold.")


def _check_version_5(path: Path) -> None:
    """SciPy trusts each element's type and size, and can crash the process on a wrong one."""
    content = memoryview(path.read_bytes())
    _check_elements(content[128:], "<" if content[126:128] == b"IM" else ">", padded=False)


def _check_elements(content: memoryview, order: str, *, padded: bool = True) -> list[memoryview]:
    elements, at = [], 0
    while at + 8 <= len(content):
        kind, size = struct.unpack_from(f"{order}II", content, at)
        if kind >> 16:  # up to four bytes, packed into the tag
            kind, body, at = kind & 0xFFFF, content[at + 4 : at + 4 + min(kind >> 16, 4)], at + 8
        else:
            body = content[at + 8 : at + 8 + size]
            if len(body) < size:
                raise FileError(f"it is truncated: a variable claims {size:,} bytes.")
            at += 8 + size + (-size % 8 if padded else 0)
        if kind == _COMPRESSED:
            unpacker = zlib.decompressobj()
            tag = unpacker.decompress(body, 8)
            if (size := struct.unpack(f"{order}II", tag)[1]) > _MAX_UNPACKED:
                raise FileError(f"it claims a variable of {size:,} bytes; up to 2 GB are read.")
            rest = unpacker.decompress(unpacker.unconsumed_tail, size + 8)
            _check_elements(memoryview(tag + rest), order)
        elif kind == _MATRIX and len(body):
            flags, dimensions, *parts = _check_elements(body, order)
            (word,) = struct.unpack_from(f"{order}I", flags)
            array_class, is_complex = word & 0xFF, word & 0x800
            if array_class < 16 and array_class != _SPARSE_CLASS:
                count = math.prod(np.frombuffer(dimensions, f"{order}i4").tolist())
                if not 0 <= count <= len(body):
                    raise FileError(f"it claims an array of {count:,} values, more than it holds.")
            if _SPARSE_CLASS < array_class < 16 and len(parts) != 2 + bool(is_complex):
                raise FileError("it is damaged: an array lacks its values.")
        elif kind not in _DATA_TYPES | {_MATRIX}:
            raise FileError("it is damaged: an element has an unknown type.")
        elements.append(body)
    return elements


def _labchart_blocks(variables: dict[str, Any]) -> list[Block]:
    """LabChart strings all channels of all blocks together in one vector."""
    data, titles = np.ravel(variables["data"][()]), np.ravel(variables["titles"]).tolist()
    units = [*np.ravel(variables.get("unittext", [])).tolist(), ""]

    def grid(name: str, default: float = 0) -> Any:
        values = variables.get(name, np.full(variables["datastart"].shape, default))
        return np.reshape(values[()], (len(titles), -1)).T

    blocks = []
    tables = [grid(name) for name in ("datastart", "dataend", "samplerate", "unittextmap")]
    for block in zip(*tables, grid("scaleunits", 1), grid("scaleoffset"), strict=True):
        channels = []
        for title, first, last, fs, unit, scale, offset in zip(titles, *block, strict=True):
            if first > 0:  # -1 for a channel that was off
                values = (data[int(first) - 1 : int(last)].astype(np.float64) + offset) * scale
                read = partial(cut, values)
                unit = units[max(int(unit) - 1, -1)]
                channels.append(Channel(title, unit, float(fs), len(values), read))
        blocks.append(Block(channels))
    return blocks


def _apply_info(block: Block, path: Path) -> None:
    """PhysioNet's export holds raw integers, and the rest in a text file beside them."""
    text = decode_label(path.read_bytes()[: 2**20])
    rate = re.search(r"Sampling frequency:\s*([\d.]+)", text)
    rows = re.findall(r"^\d+\t([^\t]*)\t(\S+)\t(\S+)\t(.*)$", text, re.MULTILINE)
    if not rate or len(rows) != len(block.channels):
        raise FileError(f"{path.name} does not describe its {len(block.channels)} channels.")
    for number, (name, gain, baseline, unit) in enumerate(rows):
        channel, grid = block.channels[number], Grid(float(gain) or 200.0, float(baseline))
        read = partial(_calibrate, channel.read, grid)
        block.channels[number] = replace(
            channel, name=name, unit=unit, fs=float(rate[1]), read=read, grid=grid
        )


def _calibrate(read: Reader, grid: Grid, start: int, stop: int) -> FloatArray:
    raw = read(start, stop)
    return np.where(raw == _PHYSIONET_GAP, np.nan, (raw - grid.baseline) / grid.gain)
