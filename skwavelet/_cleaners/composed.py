"""The base of the cleaners: a Pipeline of public stages, run in pieces of bounded size."""

import math

import numpy as np
from sklearn.pipeline import Pipeline

from .._core.blocks import blockwise
from .._core.live import LONGEST_DIASTOLE, live_samples
from .._core.memory import keep_freed_memory
from .._core.parallel import count_threads, thread_map
from .._core.types import FloatArray
from .._core.validation import check_fs
from .._stages.base import SignalTransformer


class ComposedCleaner(SignalTransformer):
    """A subclass provides `fs`, `n_jobs`, `_check_params` and `to_pipeline`."""

    fs: float | None
    n_jobs: int | None

    # In s. A block holds enough beats to average, and bounds the memory that the bands take.
    _block_duration = 150.0
    _overlap_duration = 10.0
    # Anything shorter is lengthened by a gap, to fit the depth of the transform.
    _shortest_duration = 0.0

    def to_pipeline(self) -> Pipeline:
        """A new Pipeline of public stages that does what this cleaner does."""
        raise NotImplementedError

    def _working_pipeline(self) -> Pipeline:
        """The Pipeline that `transform` runs."""
        return self.to_pipeline().set_output(transform="default")

    def _transform_rows(self, rows: FloatArray) -> FloatArray:
        fs = check_fs(self.fs)
        n_rows, n_times = rows.shape
        if (lacking := math.ceil(self._shortest_duration * fs) - n_times) > 0:
            padded = np.pad(rows, ((0, 0), (0, lacking)), constant_values=np.nan)
            return ComposedCleaner._transform_rows(self, padded)[:, :n_times].copy()
        keep_freed_memory()
        pipeline = self._working_pipeline()
        block = round(self._block_duration * fs)
        overlap = round(self._overlap_duration * fs)
        output = np.empty(rows.shape, rows.dtype)

        def clean_block(samples: FloatArray) -> FloatArray:
            # Treated as a gap, a lead that is off stays flat and rings into nothing.
            dropouts = ~np.array(
                [live_samples(row, fs, shortest=LONGEST_DIASTOLE) for row in samples]
            )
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
