"""Past memory and past one machine: files of any length, many records, and Dask arrays."""

from ._array import clean_array
from ._batch import clean_files
from ._file import clean_file
from ._job import Report

__all__ = ["Report", "clean_array", "clean_file", "clean_files"]
