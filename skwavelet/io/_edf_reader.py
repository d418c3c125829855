"""EDF and BDF. edfio decodes the samples, a few data records at a time."""

import math
import re
from datetime import datetime, timedelta
from fractions import Fraction
from functools import lru_cache, partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from .._core.types import FloatArray
from ._source import (
    MAX_EVENTS,
    SAMPLES_AT_ONCE,
    Block,
    Channel,
    Event,
    FileError,
    Grid,
    Source,
    check_channel_count,
    windows,
)
from ._text.encoding import decode_label

# The widths of a signal's header fields, in their order.
SIGNAL_FIELDS = {
    "label": 16, "transducer": 80, "unit": 8, "low": 8, "high": 8,
    "lowest": 8, "highest": 8, "filters": 80, "count": 8, "reserved": 32,
}  # fmt: skip
# What our writer puts among the filters: the exact rate, length and unit. 1 is its version.
# With it, the transducer field holds the full name, and an integer below the range is a gap.
TAG = "skwavelet 1"
PADDING = "BAD_ACQ_SKIP"  # MNE's name for samples that only fill the last data record

_NUMERIC = ("low", "high", "lowest", "highest", "count")
_DATE_AND_TIME = (168, 171, 174, 176, 179, 182)  # where each pair of digits begins
_TAGGED = re.compile(rf"{TAG} fs=(\S+) n=(\d+) unit=(.*)")
_ANNOTATION = re.compile(rb"([+-][\d.]+)(?:\x15([\d.]+))?\x14([^\x00]*)")


def is_edf(magic: bytes) -> bool:
    return magic.startswith(b"\xffBIOSEMI") or bool(
        magic.startswith(b"0       ") and re.fullmatch(rb"(\d\d\.\d\d\.\d\d){2}", magic[168:184])
    )


class _File:
    """A header that has been checked against the file's size, and its data records."""

    def __init__(self, source: Source) -> None:
        self.path: Path = source.path
        size = self.path.stat().st_size
        with self.path.open("rb") as file:
            # Some recorders pad with zero bytes, on which edfio would drop the calibration.
            main = file.read(256).replace(b"\0", b" ")
            if len(main) < 256:
                raise FileError("it is truncated inside its header.")
            if main[:8].rstrip() not in (b"0", b"\xffBIOSEMI"):
                raise FileError("it is damaged: it does not begin as EDF and BDF do.")
            check_channel_count(n_signals := int(main[252:256]))
            self.header = main + file.read(256 * n_signals).replace(b"\0", b" ")
        if len(self.header) < 256 * (n_signals + 1) or int(main[184:192]) != len(self.header):
            raise FileError(f"its header is truncated, or does not fit {n_signals} signals.")
        self.width = 3 if main[0] == 255 else 2
        self.fields: list[dict[str, str]] = [{} for _ in range(n_signals)]
        at = 256
        for name, width in SIGNAL_FIELDS.items():
            for fields in self.fields:
                raw = self.header[at : at + width].strip()
                fields[name] = raw.decode("ascii") if name in _NUMERIC else decode_label(raw)
                at += width
        self.counts = [int(fields["count"]) for fields in self.fields]
        self.duration = float(main[244:252])
        if min(self.counts) < 1 or not 0 < self.duration < math.inf:
            raise FileError("its data records hold no samples, or last no time.")
        self.record_size = self.width * sum(self.counts)
        self.n_records, rest = divmod(size - len(self.header), self.record_size)
        claimed = int(main[236:244])
        if claimed > self.n_records or claimed < -1 or (claimed == -1 and rest):
            raise FileError(
                f"it is truncated: the header claims {claimed:,} data records, "
                f"and it holds {self.n_records:,} whole ones."
            )
        if claimed not in (-1, self.n_records) or rest:
            source.warn("it is longer than its header claims; every whole data record is read.")
        is_note = [fields["label"][1:] == "DF Annotations" for fields in self.fields]
        self.notes = [number for number in range(n_signals) if is_note[number]]
        self.signals = [number for number in range(n_signals) if not is_note[number]]
        # One window serves all channels, since a data record holds them all.
        self._decode = lru_cache(maxsize=2)(self._decode_records)

    def _decode_records(self, start: int, stop: int) -> Any:
        import edfio

        with self.path.open("rb") as file:
            file.seek(len(self.header) + start * self.record_size)
            records = file.read((stop - start) * self.record_size)
        part = self.header[:236] + b"%-8d" % (stop - start) + self.header[244:] + records
        return (edfio.read_bdf if self.width == 3 else edfio.read_edf)(part).signals

    def read(self, signal: int, first_record: int, gaps: bool, start: int, stop: int) -> FloatArray:
        count = self.counts[signal]
        first, last = start // count, -(-stop // count)
        pieces = []
        for a, b in windows(last - first, 4 * SAMPLES_AT_ONCE // sum(self.counts)):
            records = self._decode(first_record + first + a, first_record + first + b)
            decoded = records[self.signals.index(signal)]
            missing = gaps and decoded.digital < decoded.digital_min
            pieces.append(np.where(missing, np.nan, decoded.data))
        return np.concatenate(pieces)[start - first * count : stop - first * count]

    def annotations(self) -> tuple[FloatArray, list[Event]]:
        """When each data record begins, and the annotations."""
        onsets = np.arange(self.n_records) * self.duration
        events: list[Event] = []
        with self.path.open("rb", buffering=0) as file:
            for signal in self.notes:
                offset = len(self.header) + self.width * sum(self.counts[:signal])
                for record in range(self.n_records):
                    file.seek(offset + record * self.record_size)
                    found = _ANNOTATION.findall(file.read(self.width * self.counts[signal]))
                    if found and signal == self.notes[0]:
                        onsets[record] = float(found[0][0])
                    events += [
                        Event(float(onset), float(duration or 0), decode_label(text))
                        for onset, duration, texts in found
                        for text in texts.split(b"\x14")
                        if text and len(events) < MAX_EVENTS
                    ]
        return onsets, events


def read_edf(source: Source) -> list[Block]:
    source.format = "EDF"
    file = _File(source)
    source.format = "BDF" if file.width == 3 else "EDF"
    check_channel_count(len(file.signals))
    if file.n_records == 0:
        raise FileError("it holds no samples.")
    onsets, events = file.annotations()
    if len(events) >= MAX_EVENTS:
        source.warn(f"only its first {MAX_EVENTS:,} annotations are kept.")
    if _TAGGED.fullmatch(file.fields[file.signals[0]]["filters"]):
        events = [event for event in events if event.text != PADDING]
    breaks = []
    if file.header[192:197] in (b"EDF+D", b"BDF+D"):
        half_sample = file.duration / max(file.counts[signal] for signal in file.signals) / 2
        breaks = (np.flatnonzero(abs(np.diff(onsets) - file.duration) > half_sample) + 1).tolist()
    start, blocks = _start(file.header), []
    for first, last in pairwise([0, *breaks, file.n_records]):
        begin = float(onsets[first])
        since = begin if first else -math.inf
        until = onsets[last] if last < file.n_records else math.inf
        blocks.append(
            Block(
                [_channel(file, signal, first, last) for signal in file.signals],
                start=start and start + timedelta(seconds=begin),
                events=[
                    e._replace(onset=e.onset - begin) for e in events if since <= e.onset < until
                ],
            )
        )
    return blocks


def _channel(file: _File, signal: int, first: int, last: int) -> Channel:
    fields, count = file.fields[signal], file.counts[signal]
    name, unit = fields["label"], fields["unit"]
    fs, n_times = float(count / Fraction(str(file.duration))), count * (last - first)
    low, high = float(fields["low"]), float(fields["high"])
    lowest, highest = int(fields["lowest"]), int(fields["highest"])
    if lowest == highest or not 0 < abs(high - low) < math.inf:
        raise FileError(f"the range of its signal {signal} is empty, so it has no scale.")
    gain = (highest - lowest) / (high - low)
    tag = _TAGGED.fullmatch(fields["filters"])
    # Another program may have cut or resampled the signal and kept the tag.
    if tag and math.isclose(float(tag[1]), fs, rel_tol=1e-4):
        name, unit = _unescape(fields["transducer"]) or name, _unescape(tag[3])
        fs, n_times = float(tag[1]), int(tag[2]) if 0 <= n_times - int(tag[2]) < count else n_times
    read = partial(file.read, signal, first, bool(tag))
    return Channel(
        name, unit, fs, n_times, read, Grid(gain, lowest - low * gain, (lowest, highest))
    )


def _unescape(text: str) -> str:
    return text.encode("ascii", "replace").decode("unicode_escape", "replace")


def _start(header: bytes) -> datetime | None:
    try:
        day, month, year, hour, minute, second = (int(header[a : a + 2]) for a in _DATE_AND_TIME)
        return datetime(year + (1900 if year >= 85 else 2000), month, day, hour, minute, second)
    except ValueError:
        return None
