"""Lines for the terminal."""

import os
import sys
from typing import TextIO


def say(text: str = "", file: TextIO | None = None) -> None:
    """Print one harmless line, with paths from the current folder, clear of any progress bar."""
    from tqdm import tqdm

    here = os.getcwd() + os.sep
    for before in (" ", "'"):
        text = f" {text}".replace(before + here, before)[1:]
    tqdm.write("".join(c if c.isprintable() else " " for c in text), file=file or sys.stdout)


def complain(kind: str, text: str) -> None:
    say(f"{kind}: {text}", sys.stderr)


def columns(rows: list[list[str]], indent: str = "") -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (cell.ljust(width) for cell, width in zip(row, widths, strict=True))
        say((indent + "  ".join(cells)).rstrip())
