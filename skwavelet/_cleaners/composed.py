"""The base of the cleaners: a Pipeline of public stages, run in pieces of bounded size."""

import numpy as np
from sklearn.pipeline import Pipeline

from .._core.blocks import blockwise
from .._core.gaps import runs
from .._core.parallel import count_threads, thread_map
from .._core.types import BoolArray, FloatArray
from .._stages.base import SignalTransformer

_SHORTEST_DROPOUT = 1.0  # s


class ComposedCleaner(SignalTransformer):
    """A subclass provides `fs`, `n_jobs`, `_check_params` and `to_pipeline`."""

    fs: float
    n_jobs: int | None

    # In s. A block holds enough beats to average, and bounds the memory that the bands take.
    _block_duration = 240.0
    _overlap_duration = 12.0

    def to_pipeline(self) -> Pipeline:
        """A new Pipeline of public stages that does what this cleaner does."""
        raise NotImplementedError

    def _working_pipeline(self) -> Pipeline:
        """The Pipeline that `transform` runs."""
        return self.to_pipeline().set_output(transform="default")

    def _transform_rows(self, rows: FloatArray) -> FloatArray:
        pipeline = self._working_pipeline()
        n_rows, n_times = rows.shape
        block = round(self._block_duration * self.fs)
        overlap = round(self._overlap_duration * self.fs)
        output = np.empty(rows.shape, rows.dtype)

        def clean_block(samples: FloatArray) -> FloatArray:
            dropouts = _dropouts(samples, self.fs)
            if not dropouts.any():
                return pipeline.transform(samples)
            return np.where(dropouts, 0, pipeline.transform(np.where(dropouts, np.nan, samples)))

        def clean_batch(batch: slice) -> None:
            done = 0
            for piece in blockwise(
                clean_block,
                lambda start, stop: rows[batch, start:stop],
                n_times,
                block=block,
                overlap=overlap,
            ):
                output[batch, done : done + piece.shape[-1]] = piece
                done += piece.shape[-1]

        # Short rows travel together, to share the Pipeline's overhead.
        size = int(np.clip(block // n_times, 1, min(16, -(-n_rows // count_threads(self.n_jobs)))))
        batches = [slice(start, start + size) for start in range(0, n_rows, size)]
        thread_map(clean_batch, batches, self.n_jobs)
        return output


def _dropouts(rows: FloatArray, fs: float) -> BoolArray:
    """Where a lead is off. Treated as gaps, these stretches stay flat and ring into nothing."""
    dropouts = np.zeros(rows.shape, dtype=bool)
    for row, marks in zip(rows, dropouts, strict=True):
        constant = runs(row[1:] == row[:-1])
        for start, stop in constant[np.diff(constant)[:, 0] >= _SHORTEST_DROPOUT * fs]:
            marks[start : stop + 1] = True
    return dropouts
