"""WFDB headers: which files they name, and checks that the `wfdb` package leaves out."""

import json
import re
from pathlib import Path

from ._source import FileError
from ._text.encoding import decode_label

# A comment that holds the names and units that a signal line cannot. 1 is its version.
LABELS_COMMENT = "# skwavelet labels 1 "

_MAX_BYTES = 2**23
_NUMBER = r"(?:\d+\.?\d*|\.\d+)"
_RECORD_LINE = re.compile(rf"\S+\s+\d+(?:\s+{_NUMBER}(?:/\S+)?(?:\s+\d+(?:\s.*)?)?)?")
_SEGMENT_LINE = re.compile(r"(?:[-\w]+|~)\s+\d+", re.ASCII)
_SIGNAL_LINE = re.compile(
    rf"(?:[-\w]+(?:\.\w+)?|~)\s+\d+(?:x\d+)?(?::\d+)?(?:\+\d+)?"
    rf"(?:\s+-?{_NUMBER}(?:e[-+]?\d+)?(?:\(-?\d+\))?(?:/(?P<unit>\S*))?"
    r"(?:\s+-?\d+(?!\S)){0,5}(?:\s+(?P<name>.*))?)?",
    re.ASCII,
)


def find_header(path: Path) -> Path | None:
    """The header of the record that `path` stands for: its name, or one of its files."""
    if path.suffix == ".hea":
        return path
    if not path.name:
        return None
    if not path.is_file():
        header = path.with_name(path.name + ".hea")
        return header if header.is_file() else None
    header = path.with_suffix(".hea")
    return header if header.is_file() and path in record_files(header) else None


def record_files(header: Path, *, segments: bool = True) -> list[Path]:
    """The header and every file that it names. A damaged header gives what can be made out."""
    try:
        first, *others = _lines(header)[0]
    except (OSError, ValueError):
        return [header, header.with_suffix(".dat")]
    names = dict.fromkeys(line.split()[0] for line in others)
    plain = [name for name in names if len(name) < 200 and name.isprintable()]
    if segments and "/" in first.split()[0]:
        parts = [record_files(header.parent / f"{name}.hea", segments=False) for name in plain]
        return [header, *(path for part in parts for path in part)]
    return [header, *(header.parent / name for name in plain)]


def read_labels(header: Path) -> list[tuple[str, str]]:
    """Check a header's syntax, and return each signal's name and unit; none if it has segments.

    `wfdb` reads a malformed field as its default, and drops what is not ASCII (µV becomes V).
    """
    if not header.is_file():
        raise FileError(f"its segment {header.name} is missing.")
    lines, comments = _lines(header)
    if not lines or not _RECORD_LINE.fullmatch(lines[0]):
        raise FileError(f"the first line of {header.name} is not a WFDB record line.")
    name, n_signals = lines[0].split()[:2]
    segmented = "/" in name
    claimed = int(name.partition("/")[2] if segmented else n_signals)
    things = "segments" if segmented else "signals"
    if claimed != len(lines) - 1:
        raise FileError(f"{header.name} claims {claimed:,} {things} but lists {len(lines) - 1}.")
    labels = []
    for number, line in enumerate(lines[1:]):
        match = (_SEGMENT_LINE if segmented else _SIGNAL_LINE).fullmatch(line)
        if not match:
            raise FileError(f"in {header.name}, the line of {things[:-1]} {number} is damaged.")
        if not segmented:
            labels.append((match["name"] or "", match["unit"] or "mV"))
    for comment in comments:
        if comment.startswith(LABELS_COMMENT):
            kept = json.loads(comment.removeprefix(LABELS_COMMENT))
            # Another program may have copied the comment to a record with other signals.
            if kept["count"] == len(labels) and labels[kept["signal"]] == tuple(kept["plain"]):
                labels[kept["signal"]] = (str(kept["name"]), str(kept["unit"]))
    return labels


def states_rate(header: Path) -> bool:
    return len(_lines(header)[0][0].split()) > 2


def _lines(header: Path) -> tuple[list[str], list[str]]:
    if header.stat().st_size > _MAX_BYTES:
        raise FileError(f"{header.name} is larger than {_MAX_BYTES >> 20} MB, so it is no header.")
    lines = [decode_label(line).strip() for line in header.read_bytes().splitlines()]
    comments = [line for line in lines if line.startswith("#")]
    return [line for line in lines if line and not line.startswith("#")], comments
