"""Plain CSV: one row of labels, a time column, and every value with all its digits."""

import csv
from pathlib import Path

import numpy as np

from ._names import disarm, join_unit, printable
from ._source import Block, windows

_CELLS_AT_ONCE = 2**17


def write_csv(block: Block, path: Path) -> None:
    channels = block.channels
    fs, n_times = channels[0].fs, channels[0].n_times
    texts = list(dict.fromkeys(event.column for event in block.events))
    labels = ["time (s)", *(join_unit(c.name, c.unit) for c in channels), *texts]
    firsts = np.clip([round(event.onset * fs) for event in block.events], 0, n_times - 1)
    lasts = firsts + np.maximum([round(event.duration * fs) for event in block.events], 1)
    # Without a byte-order mark, Excel reads UTF-8 as the local code page.
    plain = "".join([*labels, *(event.text for event in block.events)]).isascii()
    with path.open("w", encoding="utf-8" if plain else "utf-8-sig", newline="") as file:
        delimiter = "\t" if path.suffix.lower() == ".tsv" else ","
        writer = csv.writer(file, delimiter=delimiter, lineterminator="\n")
        writer.writerow(disarm(printable(label)) for label in labels)
        for start, stop in windows(n_times, _CELLS_AT_ONCE // len(labels)):
            columns = [np.round(block.offset + np.arange(start, stop) / fs, 9).tolist()]
            for channel in channels:
                values = channel.read(start, stop)
                columns.append(np.where(np.isnan(values), "", values.astype(object)).tolist())
            cells = {name: [""] * (stop - start) for name in texts}
            for index in np.flatnonzero((firsts < stop) & (lasts > start)):
                event = block.events[index]
                column, text = cells[event.column], disarm(printable(event.text))
                for row in range(
                    max(firsts[index], start) - start, min(lasts[index], stop) - start
                ):
                    column[row] = f"{column[row]} | {text}" if column[row] else text
            writer.writerows(zip(*columns, *cells.values(), strict=True))
