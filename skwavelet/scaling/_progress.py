"""Progress on standard error: a bar in a terminal or notebook, and plain lines in a log."""

import sys
import time
from contextlib import nullcontext
from typing import Any

from tqdm.auto import tqdm

from ..io._names import printable

_DELAY, _LOG_INTERVAL = 1.0, 10.0  # s


def progress_bar(shown: bool, total: int, label: str, unit: str) -> Any:
    """A context whose value has ``update(count)``. Work that ends within a second shows none."""
    label = printable(label)
    if shown and not sys.stderr.isatty() and "ipykernel" not in sys.modules:
        return nullcontext(_Log(total, label))
    style = {"unit": unit, "unit_scale": unit == "sample", "leave": False}
    return tqdm(total=total, desc=label, disable=not shown, delay=_DELAY, **style)


class _Log:
    def __init__(self, total: int, label: str) -> None:
        self.total, self.label, self.done = total, label, 0
        self.due = time.monotonic() + _DELAY

    def update(self, count: int = 1) -> None:
        self.done += count
        if time.monotonic() >= self.due and self.done < self.total:
            print(f"{self.label}: {100 * self.done // self.total}%", file=sys.stderr, flush=True)
            self.due = time.monotonic() + _LOG_INTERVAL
