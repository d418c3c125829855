"""The lines of a file, with a look ahead, in bounded memory."""

from typing import TextIO

from .._options import option
from .._source import FileError

_CHARACTERS_AT_ONCE = 2**20
_LONGEST_LINE = 2**24


class Lines:
    """`number` is that of the next line, counted from 1."""

    def __init__(self, file: TextIO) -> None:
        self._file = file
        self._ahead: list[str] = []
        self.number = 1
        self.unfinished: int | None = None  # the number of a last line that has no line break

    def peek(self, at_least: int = 1) -> list[str]:
        """The next lines: `at_least` that many, unless they are very long or the file ends."""
        size = 0
        while len(self._ahead) < at_least and size < _LONGEST_LINE and (text := self._read()):
            size += len(text)
            self._ahead += _join_quoted(text.removesuffix("\n").split("\n"), '"' in text)
            if not text.endswith("\n"):
                self.unfinished = self.number + len(self._ahead) - 1
        return self._ahead

    def skip(self, count: int) -> None:
        while count and (ahead := self.peek()):
            taken = min(count, len(ahead))
            self._ahead, self.number, count = ahead[taken:], self.number + taken, count - taken

    def _read(self) -> str:
        try:
            text = self._file.read(_CHARACTERS_AT_ONCE)
            rest = self._file.readline(_LONGEST_LINE)
        except UnicodeError:
            raise FileError(
                f"it is damaged, or not {self._file.encoding}. Pass {option('encoding')}."
            ) from None
        if len(rest) == _LONGEST_LINE:
            raise FileError(f"it has a line of more than {_LONGEST_LINE:,} characters.")
        text = (text + rest).replace("\ufeff", "").rstrip("\x1a")
        if "\0" in text:
            line = self.number + len(self._ahead) + text.count("\n", 0, text.index("\0"))
            raise FileError(f"it is damaged: line {line} holds zero bytes.")
        return text


def _join_quoted(lines: list[str], has_quotes: bool) -> list[str]:
    """Put a label that holds a line break on one line. A comment stands in, to keep the count."""
    odd = [at for at, line in enumerate(lines) if line.count('"') % 2] if has_quotes else []
    for first, last in zip(odd[::2], odd[1::2], strict=False):
        between = lines[first + 1 : last + 1]
        if last - first <= 16 and not any(line.lstrip("-+ ")[:1].isdigit() for line in between):
            lines[first : last + 1] = [" ".join(lines[first : last + 1]), *["#"] * len(between)]
    return lines
