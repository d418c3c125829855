"""The rows of a table, parsed a chunk at a time and kept in a spool."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import groupby, zip_longest

import numpy as np

from ..._core.types import FloatArray
from .._columns import CLOCK, is_time_name
from .._kinds import names_a_marker
from .._names import printable, rearm
from .._options import option
from .._source import MAX_EVENTS, Channel, Event, FileError, Source
from .._spool import Spool, SpooledColumn
from .._table import Table
from .cells import Clock, is_comment, is_missing, is_number, parse_number, unquote
from .dialect import split
from .layout import Layout
from .lines import Lines
from .preamble import is_personal

_MOST_EMPTY_ROWS = 10**6


class Body:
    """Reads rows until the file ends or a line comes that is no data."""

    def __init__(self, layout: Layout, spool: Spool, source: Source) -> None:
        self.layout, self.source = layout, source
        self.kinds, self.width = list(layout.kinds), len(layout.kinds)
        labels = layout.labels
        self.names, self.units, self.sensors = (
            (texts + [""] * self.width)[: self.width]
            for texts in (labels.names, labels.units, labels.sensors)
        )
        self.columns = [SpooledColumn(spool) for _ in self.kinds]
        self.clocks = {at: Clock() for at, kind in enumerate(self.kinds) if kind == "clock"}
        self.events: dict[int, list[Event] | None] = {}
        self.marker_words: list[Event] = []  # a marker column may hold words among its numbers
        self.empty_rows: list[tuple[int, int]] = []
        self.n_rows = 0
        self.header = {line.strip() for line in layout.preamble if any(map(str.isalpha, line))}
        # Where a column tells the time, it shows whether a header that comes again is a break.
        timed = bool(self.clocks) or any(map(is_time_name, self.names))
        self.page_header = self.header if timed and len(self.header) <= 2 else set()

    def read(self, lines: Lines) -> None:
        while chunk := lines.peek():
            count = len(chunk)
            taken = self._take(chunk, lines.number, lines.unfinished)
            lines.skip(taken)
            if taken < count:
                return

    def _take(self, chunk: list[str], first_line: int, unfinished: int | None) -> int:
        """Store the rows of `chunk`, and return how many of its lines belong to the table."""
        places, rows, empties, end = self._rows(chunk)
        cells = list(zip_longest(*rows, fillvalue=""))
        cells += [("",) * len(rows)] * (self.width - len(cells))
        values, bad = {}, {}
        for at, kind in enumerate(self.kinds):
            if kind not in ("text", "date"):
                values[at], bad[at] = self._parse(at, cells[at])
        # A column that was empty so far shows its kind with its first entry.
        firm = [bad[at] for at in values if self.kinds[at] != "empty"]
        count = min(firm, default=len(rows))
        for at in [at for at in values if self.kinds[at] == "empty"]:
            if bad[at] < count:
                self.kinds[at] = "text"
                del values[at]
            elif not np.isnan(values[at][:count]).all():
                self.kinds[at] = "number"
        if count < len(rows):
            self._refuse_bad_cell(rows[count], first_line + places[count], bad, count)
            end = places[count]
        self._check_widths(rows[:count], [first_line + at for at in places[:count]], unfinished)
        for at, column in values.items():
            if np.isinf(column[:count]).any():
                line = first_line + places[int(np.isinf(column).argmax())]
                raise FileError(f"line {line} holds infinity. Leave missing samples empty.")
            self.columns[at].append(column[:count])
        for at, column_cells in enumerate(cells):
            if at >= self.width or self.kinds[at] == "text":
                self._add_events(min(at, self.width), column_cells[:count])
        if len(self.empty_rows) < _MOST_EMPTY_ROWS or self.source.options.empty_rows == "gap":
            self.empty_rows += [(self.n_rows + r, first_line + at) for r, at in empties if at < end]
        self.n_rows += count
        return end

    def _rows(
        self, chunk: list[str]
    ) -> tuple[list[int], list[list[str]], list[tuple[int, int]], int]:
        """The rows with their places in `chunk`, the empty ones, and where a new header begins."""
        delimiter = self.layout.delimiter
        places: list[int] = []
        rows: list[list[str]] = []
        empties: list[tuple[int, int]] = []
        for at, line in enumerate(chunk):
            if not (line[:1].isdigit() or line[:1] == "-"):
                text = line.strip()
                if text in self.header and text not in self.page_header:
                    return places, rows, empties, at
                if text in self.page_header or is_comment(line):
                    continue
                if not text.strip(f'{delimiter}" \t') and not (text == '""' and self.width == 1):
                    # A bare line between rows of several cells is spacing, never a sample.
                    if delimiter in line.strip(" ") or (
                        self.width == 1 and not self.layout.double_spaced
                    ):
                        empties.append((len(rows), at))
                    continue
            places.append(at)
            rows.append(split(line, delimiter))
        return places, rows, empties, len(chunk)

    def _parse(self, at: int, cells: Sequence[str]) -> tuple[FloatArray, int]:
        """The values, and the first row that holds something else (or the number of rows)."""
        decimal = self.layout.decimals[at]
        parse: Callable[[str], float | None] = partial(_quick_number, decimal=decimal)
        if at in self.clocks:
            parse = self.clocks[at]
        elif decimal == "." or "." not in "".join(cells):
            texts = cells if decimal == "." else [cell.replace(",", ".") for cell in cells]
            try:
                return np.fromiter(map(float, texts), float, len(cells)), len(cells)
            except ValueError:
                pass
        values = np.full(len(cells), np.nan)
        for row, cell in enumerate(cells):
            if (value := parse(cell)) is not None:
                values[row] = value
            elif self.kinds[at] != "number" or not names_a_marker(self.names[at]):
                return values, row
            elif len(events := self.marker_words) < MAX_EVENTS:
                events.append(Event(self.n_rows + row, 1, unquote(cell), f"{self.names[at]} text"))
        return values, len(cells)

    def _refuse_bad_cell(self, row: list[str], line: int, bad: dict[int, int], count: int) -> None:
        """A row that starts well and goes on badly is damaged; any other ends the table."""
        firm = [at for at in bad if self.kinds[at] in ("number", "clock")]
        at = next(at for at in firm if bad[at] == count)
        if is_number(row[at]):
            raise FileError(
                f"line {line}: {printable(row[at])!r} has another decimal mark than "
                f"{self.layout.decimals[at]!r}. If the file has one mark, pass {option('decimal')}."
            )
        starts_well = at != firm[0] and not is_missing(row[firm[0]])
        if starts_well or (
            row[at].lstrip("-+ ")[:1].isdigit() and not any(map(str.isalpha, row[at]))
        ):
            shown = "the cell" if is_personal(" ".join(row[at:])) else repr(printable(row[at])[:30])
            raise FileError(f"line {line}, column {at}: {shown} is not a number.")

    def _check_widths(
        self, rows: list[list[str]], lines: list[int], unfinished: int | None
    ) -> None:
        if set(map(len, rows)) <= {self.width}:
            return
        needed = max(
            at + 1 for at, kind in enumerate(self.layout.kinds) if kind in ("number", "clock")
        )
        for row, line in zip(rows, lines, strict=True):
            if len(row) < needed and line == unfinished:
                raise FileError(f"it is truncated: its last line has {len(row)} of {needed} cells.")
            surplus = next((cell for cell in row[self.width :] if cell.strip()), "")
            if is_number(surplus) or (len(row) < needed and self.layout.delimiter == " "):
                raise FileError(f"line {line} has {len(row)} cells, and the others {self.width}.")
            if len(row) < needed:
                self.source.warn("some rows are short; their last cells are read as NaN.")

    def _add_events(self, at: int, cells: Sequence[str]) -> None:
        events, row = self.events.setdefault(at, []), self.n_rows
        name = (self.names[at] if at < self.width else "") or "comment"
        for cell, run in groupby(cells) if events is not None else ():
            length = len(list(run))
            if events is not None and cell.strip():
                events.append(Event(row, length, rearm(unquote(cell)), name))
            row += length
        if events and len(events) > MAX_EVENTS:
            self.events[at] = None
            self.source.warn(f"column {at} holds too much text to keep.")

    def table(self) -> Table:
        kept = [at for at in range(self.width) if self._is_kept(at)]
        channels = [
            Channel(
                self.names[at],
                self.units[at],
                math.nan,
                self.n_rows,
                self.columns[at].read,
                sensor=CLOCK if at in self.clocks else self.sensors[at],
            )
            for at in kept
        ]
        clocks = {kept.index(at): clock for at, clock in self.clocks.items()}
        return Table(
            channels,
            stated_fs=self.layout.stated_fs,
            events=[
                event
                for events in (*self.events.values(), self.marker_words)
                for event in events or ()
            ],
            empty_rows=self.empty_rows,
            wraps={number: clock.wrap for number, clock in clocks.items()},
            dates={number: clock.date for number, clock in clocks.items() if clock.date},
        )

    def _is_kept(self, at: int) -> bool:
        if self.kinds[at] == "text":
            self.source.note(f"column {at} holds text, not a signal")
        if self.sensors[at] == "digital":
            samples = Channel("", "", math.nan, self.n_rows, self.columns[at].read)
            if len({value for piece in samples.pieces() for value in np.unique(piece)}) == 1:
                self.source.note(
                    f"the digital line {self.names[at]} never changes, and is left out"
                )
                return False
        return self.kinds[at] in ("number", "clock") or (
            self.kinds[at] == "empty" and bool(self.names[at])
        )


def _quick_number(cell: str, decimal: str) -> float | None:
    if decimal == "." or "." not in cell:
        try:
            return float(cell.replace(decimal, "."))
        except ValueError:
            pass
    return parse_number(cell, decimal)
