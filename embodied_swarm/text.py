"""Reading a user's file as text, however it was saved."""

from __future__ import annotations

import codecs
import contextlib
import errno
from collections.abc import Iterator
from pathlib import Path

MAX_FILE_SIZE = 2_000_000
"""Bytes. A mission of a thousand robots takes a twentieth of that."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class MissionError(ValueError):
    """Bad input, as one message: file, line and cause."""

    def __init__(self, file: Path | str, line: int | None, cause: str) -> None:
        super().__init__(file, line, cause)
        self.file, self.line, self.cause = file, line, cause

    def __str__(self) -> str:
        text = f"{self.file}{'' if self.line is None else f':{self.line}'}: {self.cause}"
        # It quotes the user's keys and paths, and stays one line whatever they hold.
        return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turns a failure to write at `path`, which the user chose, into a `MissionError`."""
    try:
        yield
    except OSError as error:
        cause = str(error.strerror or error).lower()
        if error.errno in (errno.EEXIST, errno.ENOTDIR):
            cause = "it is a file, or lies under one"
        raise MissionError(
            error.filename or path, None, f"outputs cannot go here: {cause}"
        ) from None


def read_text(path: Path, limit: int = MAX_FILE_SIZE) -> str:
    """UTF-8, UTF-16, UTF-32 or Windows-1252, with any line ends, as text with plain newlines."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except FileNotFoundError:
        raise MissionError(path, None, "there is no such file") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise MissionError(path, None, f"it cannot be read: {cause.lower()}") from None
    if len(data) > limit:
        raise MissionError(path, None, f"it is larger than the limit of {limit:,} bytes")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding is not None:
            raise MissionError(path, None, f"it is not whole {encoding} text") from None
        # Keys, names and numbers are ASCII, so a wrong guess can only garble a comment or a path.
        text = data.decode("cp1252", errors="replace")
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\u00a0", " ")
    return text.lstrip("\ufeff").rstrip("\x1a")
