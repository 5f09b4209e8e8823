"""Many runs of one mission, over seeds and values of its keys."""

from __future__ import annotations

import csv
import io
import itertools
import math
import multiprocessing
import os
import re
import signal
import statistics
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from functools import lru_cache
from pathlib import Path

from embodied_swarm.mission.loading import Mission, load_variant
from embodied_swarm.runner.single import run_mission
from embodied_swarm.text import MissionError, read_text, writing

Changes = tuple[tuple[str, str], ...]
"""Keys, such as `defaults.max_speed`, each with a value in YAML."""
Row = dict[str, str]

_FIGURES = ("time", "energy", "contacts", "closest_approach")
_MOVING = "moving_contacts"
"""The last column. Records of the first release lack it."""
_MAX_RECORD_SIZE = 200_000_000
"""Bytes: some millions of runs."""


class Sweep:
    """Each run is added to a record, a CSV file, as it ends. None there is repeated."""

    def __init__(
        self,
        path: Path,
        values: Mapping[str, Sequence[str]],
        seeds: int,
        profile: str | None = None,
    ) -> None:
        self.path, self.values, self.seeds, self.profile = path, values, seeds, profile
        choices = itertools.product(
            *([(key, each) for each in listed] for key, listed in values.items())
        )
        # Every variant is loaded first, so that a bad value stops the sweep before it begins.
        self._digests = {changes: _checked(path, profile, changes).digest for changes in choices}
        self._columns = ["mission", *values, "seed", "ok", *_FIGURES, "reason", _MOVING]
        self._rows: dict[tuple[str, str], Row] = {}

    def resume(self, record: Path) -> None:
        """Takes the runs that `record` has, and leaves it fit to be added to."""
        rows = _read_record(record, self._columns) if os.path.isfile(record) else []
        self._rows = {(row["mission"], row["seed"]): row for row in rows}
        writer = csv.DictWriter(text := io.StringIO(newline=""), self._columns)
        writer.writeheader()
        writer.writerows(rows)
        with writing(record):
            record.parent.mkdir(parents=True, exist_ok=True)
            record.touch()
            # A spreadsheet may have saved it in another form than the rows that will follow.
            if record.read_bytes() != (data := text.getvalue().encode()):
                draft = record.with_name(f".{record.name}.new")
                draft.write_bytes(data)
                draft.replace(record)

    @property
    def total(self) -> int:
        return len(self._digests) * self.seeds

    @property
    def finished(self) -> list[Row]:
        return [row for changes in self._digests for row in self._of(changes)]

    def run(self, record: Path, jobs: int | None) -> Iterator[Row]:
        """Yields each run as it ends. `resume` comes first."""
        waiting = [
            (changes, digest, seed)
            for seed in range(self.seeds)
            for changes, digest in self._digests.items()
            if (digest, str(seed)) not in self._rows
        ]
        before = set(multiprocessing.active_children())
        with (
            record.open("a", newline="", encoding="utf-8") as file,
            ProcessPoolExecutor(
                jobs and min(jobs, len(waiting) or 1),
                multiprocessing.get_context("spawn"),
                signal.signal,
                (signal.SIGINT, signal.SIG_IGN),
            ) as pool,
        ):
            writer = csv.DictWriter(file, self._columns)
            try:
                for future in as_completed(
                    [pool.submit(_run, self.path, self.profile, *each) for each in waiting]
                ):
                    row = future.result()
                    writer.writerow(row)
                    file.flush()
                    self._rows[row["mission"], row["seed"]] = row
                    yield row
            except BaseException:
                for worker in set(multiprocessing.active_children()) - before:
                    worker.terminate()
                raise

    def table(self) -> list[str]:
        """One line for each variant: mean ± standard deviation (least to most) over its runs.

        If any robot touched anything, a line that says so stands above the heading.
        """
        head = ["contacts", "moving", "done", "time (s)", "energy", "closest (m)"]
        lines = [[*self.values, *head]]
        for changes in self._digests:
            if rows := self._of(changes):
                times, energies, contacts, gaps = (
                    [float(row[key]) for row in rows if row[key]] for key in _FIGURES
                )
                done = f"{sum(row['ok'] == 'true' for row in rows)} of {len(rows)}"
                moving = [row[_MOVING] for row in rows]
                lines.append(
                    [
                        *(value for _, value in changes),
                        f"{sum(contacts):.0f}",
                        f"{sum(map(float, moving)):.0f}" if all(moving) else "?",
                        done,
                        _spread(times),
                        _spread(energies),
                        f"{min(gaps):.2f}" if gaps else "",
                    ]
                )
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        table = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]
        return [*self._contact_line(), *table]

    def _contact_line(self) -> list[str]:
        touched = [row for row in self.finished if float(row["contacts"])]
        if not touched:
            return []
        moving = [row for row in touched if touched_while_moving(row)]
        first = (moving or touched)[0]
        which = "".join(f", {key}={first[key]}" for key in self.values)
        unknown = sum(not row[_MOVING] for row in touched)
        return [
            f"CONTACT in {len(touched)} of {len(self.finished)} runs, "
            f"in {len(moving) - unknown} while moving"
            + (f", in {unknown} at an unrecorded speed" if unknown else "")
            + f". See seed {first['seed']}{which}."
        ]

    def _of(self, changes: Changes) -> list[Row]:
        keys = [(self._digests[changes], str(seed)) for seed in range(self.seeds)]
        return [self._rows[key] for key in keys if key in self._rows]


def touched_while_moving(row: Row) -> bool:
    """A contact whose speed was not recorded counts as one in motion."""
    return float(row[_MOVING] or row["contacts"]) > 0


@lru_cache(maxsize=4)
def _load(path: Path, profile: str | None, changes: Changes) -> Mission:
    return load_variant(path, ({"profile": profile} if profile else {}) | dict(changes))


def _checked(path: Path, profile: str | None, changes: Changes) -> Mission:
    """The variant. An error that the file does not have by itself is blamed on `changes`."""
    try:
        return _load(path, profile, changes)
    except MissionError as error:
        if error.file != path or _cause(path, profile, ()) == error.cause:
            raise
        alone = [each for each in changes if _cause(path, profile, (each,)) == error.cause]
        blamed = " ".join(f"--vary {key}={value}" for key, value in alone[:1] or changes)
        raise MissionError(blamed, None, error.cause) from None


def _cause(path: Path, profile: str | None, changes: Changes) -> str:
    try:
        _load(path, profile, changes)
    except MissionError as error:
        return error.cause
    return ""


def _read_record(record: Path, columns: list[str]) -> list[Row]:
    """Its runs as we write them, however a spreadsheet saved them."""
    text = read_text(record, _MAX_RECORD_SIZE)
    if not text.strip():
        return []
    separator = max(",;\t", key=text.partition("\n")[0].count)
    reader = csv.reader(io.StringIO(text), delimiter=separator)
    try:
        header, *lines = [(reader.line_num, cells) for cells in reader if any(cells)] or [(1, [])]
    except csv.Error as error:
        raise MissionError(record, reader.line_num, f"it is not CSV: {error}") from None
    if _MOVING not in header[1]:
        columns = [each for each in columns if each != _MOVING]
    if sorted(header[1]) != sorted(columns):
        raise MissionError(record, header[0], "it holds another sweep; choose another --out")
    if lines and len(lines[-1][1]) < len(columns) and not text.endswith("\n"):
        lines.pop()  # The sweep was killed as it wrote this one.
    rows = []
    for line, cells in lines:
        if len(cells) != len(columns):
            cause = f"this row has {len(cells)} cells, not {len(columns)}; mend or delete it"
            raise MissionError(record, line, cause)
        row = {_MOVING: ""} | dict(zip(header[1], cells, strict=True))
        row |= {key: row[key].replace(",", ".") for key in (*_FIGURES, _MOVING)}
        row["ok"] = row["ok"].lower()
        for key in ("ok", *_FIGURES, _MOVING):
            if not _is_figure(key, row[key]):
                cause = f"{key} cannot be {row[key][:40]!r}; mend or delete this row"
                raise MissionError(record, line, cause)
        if not float(row["contacts"]):
            row[_MOVING] = "0"
        rows.append(row)
    return rows


def _is_figure(key: str, cell: str) -> bool:
    if key == "ok":
        return cell in ("true", "false")
    return _is_number(cell) or (key in ("closest_approach", _MOVING) and not cell)


def _is_number(cell: str) -> bool:
    try:
        return math.isfinite(float(cell))
    except ValueError:
        return False


def _as_text(cell: str) -> str:
    """A cell that no spreadsheet takes for a formula, as it would `-90deg`."""
    return f"'{cell}" if re.match("[-+=@]", cell) and not _is_number(cell) else cell


def _run(path: Path, profile: str | None, changes: Changes, digest: str, seed: int) -> Row:
    mission = _load(path, profile, changes)
    if mission.digest != digest:
        raise MissionError(path, None, "it was changed during the sweep; finished runs are kept")
    summary = run_mission(mission, seed=seed)
    figures = {key: getattr(summary, key) for key in (*_FIGURES, _MOVING)}
    return {
        "mission": mission.digest,
        **{key: _as_text(value) for key, value in changes},
        "seed": str(seed),
        "ok": str(summary.ok).lower(),
        **{key: "" if value is None else f"{value:.7g}" for key, value in figures.items()},
        "reason": _as_text(summary.reason),
    }


def _spread(values: Sequence[float]) -> str:
    if len(values) == 1:
        return f"{values[0]:.1f}"
    span = f"({min(values):.1f} to {max(values):.1f})"
    return f"{statistics.mean(values):.1f} ± {statistics.stdev(values):.1f} {span}"
