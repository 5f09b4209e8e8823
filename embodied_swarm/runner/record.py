"""A sweep's record: a CSV file with a row for each run, from which the sweep can go on."""

from __future__ import annotations

import csv
import io
import math
import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path

from embodied_swarm.text import MissionError, read_text, writing

Row = dict[str, str]

_MAX_SIZE = 200_000_000
"""Bytes: some millions of runs."""


class Record:
    """Takes the runs that the file has, and leaves it fit to be added to.

    The cells `mission` and `seed` name a run. `restore` gives a row as it was written, however a
    spreadsheet saved it, or raises ValueError. A file may lack the `optional` columns.
    With `read_only` the file is left as it is, so another process may be adding to it.
    """

    def __init__(
        self,
        path: Path,
        columns: Sequence[str],
        restore: Callable[[Row], Row] = dict,
        optional: Sequence[str] = (),
        read_only: bool = False,
    ) -> None:
        self.path, self._columns = path, columns
        self._rows = self._read(restore, optional) if os.path.isfile(path) else []
        self._runs = {(row["mission"], row["seed"]): row for row in self._rows}
        if not read_only:
            self._write()

    def get(self, mission: str, seed: int) -> Row | None:
        return self._runs.get((mission, str(seed)))

    def add(self, row: Row) -> None:
        """The row is in the file when this returns."""
        with self.path.open("a", newline="", encoding="utf-8") as file:
            csv.DictWriter(file, self._columns).writerow(row)
        self._rows.append(row)
        self._runs[row["mission"], row["seed"]] = row

    def replace(self, row: Row) -> None:
        """Puts `row` in the place of the earlier one of the same run."""
        self._runs[row["mission"], row["seed"]].update(row)
        self._write()

    def _write(self) -> None:
        writer = csv.DictWriter(text := io.StringIO(newline=""), self._columns)
        writer.writeheader()
        writer.writerows(self._rows)
        with writing(self.path):
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self.path.touch()
            # A spreadsheet may have saved it in another form than the rows that will follow.
            if self.path.read_bytes() != (data := text.getvalue().encode()):
                draft = self.path.with_name(f".{self.path.name}.new")
                draft.write_bytes(data)
                draft.replace(self.path)

    def _read(self, restore: Callable[[Row], Row], optional: Sequence[str]) -> list[Row]:
        text = read_text(self.path, _MAX_SIZE)
        if not text.strip():
            return []
        separator = max(",;\t", key=text.partition("\n")[0].count)
        reader = csv.reader(io.StringIO(text), delimiter=separator)
        try:
            lines = [(reader.line_num, cells) for cells in reader if any(cells)] or [(1, [])]
        except csv.Error as error:
            raise MissionError(self.path, reader.line_num, f"it is not CSV: {error}") from None
        line, header = lines.pop(0)
        if sorted(header) != sorted(e for e in self._columns if e in header or e not in optional):
            raise MissionError(self.path, line, "it holds another sweep; choose another --out")
        if lines and len(lines[-1][1]) < len(header) and not text.endswith("\n"):
            lines.pop()  # The sweep was killed as it wrote this one.
        rows = []
        for line, cells in lines:
            if len(cells) != len(header):
                cause = f"this row has {len(cells)} cells, not {len(header)}; mend or delete it"
                raise MissionError(self.path, line, cause)
            row = dict.fromkeys(optional, "") | dict(zip(header, cells, strict=True))
            try:
                rows.append(restore(row))
            except ValueError as error:
                raise MissionError(self.path, line, f"{error}; mend or delete this row") from None
        return rows


def is_number(cell: str) -> bool:
    try:
        return math.isfinite(float(cell))
    except ValueError:
        return False


def as_text(cell: str) -> str:
    """A cell that no spreadsheet takes for a formula, as it would `-90deg`."""
    return f"'{cell}" if re.match("[-+=@]", cell) and not is_number(cell) else cell
