"""The weights file: a NumPy .npz archive of named float arrays and a format version.

Version 1 holds `format_version` and `<layer>.weight` and `<layer>.bias` for each layer of the
two networks. It is read without pickle.
"""

import io
import os
import zipfile
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from ..files import write_whole
from ..types import FloatArray
from . import beat_average, gain_network

Weights: TypeAlias = Mapping[str, FloatArray]
PathLike: TypeAlias = str | os.PathLike[str]

FORMAT_VERSION = 1
SHIPPED = Path(__file__).with_name("weights.npz")
_LARGEST_FILE = 2**23  # bytes, unpacked: several times what the arrays can take


def array_shapes() -> dict[str, tuple[int, ...]]:
    layers = gain_network.layer_shapes() | beat_average.layer_shapes()
    shapes: dict[str, tuple[int, ...]] = {}
    for name, shape in layers.items():
        shapes |= {f"{name}.weight": shape, f"{name}.bias": shape[1:]}
    return shapes


def load_weights(path: PathLike | None) -> Weights:
    """The weights in `path`, or the shipped ones."""
    if path is not None and not isinstance(path, str | os.PathLike):
        raise TypeError(f"weights must be None or the path of a weights file; got {path!r}.")
    file = Path(SHIPPED if path is None else path).absolute()
    status = file.stat()
    return _read(file, status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=8)
def _read(file: Path, *version_on_disk: int) -> Weights:
    try:
        with zipfile.ZipFile(file) as archive:
            if sum(member.file_size for member in archive.infolist()) > _LARGEST_FILE:
                raise ValueError("it is far too large")
        with np.load(file, allow_pickle=False) as arrays:
            version = int(arrays["format_version"])
            if version != FORMAT_VERSION:
                raise ValueError(f"it has format version {version}; upgrade skwavelet to read it")
            weights = {name: arrays[name].astype(np.float32) for name in array_shapes()}
        for name, shape in array_shapes().items():
            if weights[name].shape != shape or not np.isfinite(weights[name]).all():
                raise ValueError(f"{name} is not a finite array of shape {shape}")
    except (ValueError, TypeError, KeyError, MemoryError, zipfile.BadZipFile) as error:
        raise ValueError(f"Cannot read {file} as skwavelet weights: {error}") from error
    return weights


def rounded(weights: Weights) -> dict[str, FloatArray]:
    """`weights` as they will be after saving and loading."""
    return {name: array.astype(np.float16).astype(np.float32) for name, array in weights.items()}


def save_weights(weights: Weights, path: PathLike) -> None:
    """Write `weights` in half precision, whole or not at all."""
    content = io.BytesIO()
    arrays: dict[str, Any] = {name: weights[name].astype(np.float16) for name in array_shapes()}
    np.savez_compressed(content, format_version=FORMAT_VERSION, **arrays)
    write_whole(path, content.getvalue())
