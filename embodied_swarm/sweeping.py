"""Many runs of one mission, over seeds and values of its keys."""

from __future__ import annotations

import csv
import itertools
import multiprocessing
import signal
import statistics
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from embodied_swarm.mission.loading import Mission, load_variant
from embodied_swarm.running import run_mission
from embodied_swarm.text import MissionError

Changes = tuple[tuple[str, str], ...]
"""Keys, such as `defaults.max_speed`, each with a value in YAML."""
Row = dict[str, str]

_FIGURES = ("time", "energy", "contacts", "closest_approach")


@dataclass
class Sweep:
    """Each run is added to `record`, a CSV file, as it ends. None there is repeated."""

    path: Path
    values: Mapping[str, Sequence[str]]
    seeds: int
    record: Path

    def __post_init__(self) -> None:
        choices = itertools.product(
            *([(key, each) for each in values] for key, values in self.values.items())
        )
        # Every variant is loaded first, so that a bad value stops the sweep before it begins.
        self._digests = {changes: _load(self.path, changes).digest for changes in choices}
        self._columns = ["mission", *self.values, "seed", "ok", *_FIGURES, "reason"]
        self._rows: dict[tuple[str, str], Row] = {}
        if self.record.is_file() and self.record.stat().st_size:
            with self.record.open(newline="", encoding="utf-8-sig", errors="replace") as file:
                reader = csv.DictReader(file)
                if reader.fieldnames != self._columns:
                    raise MissionError(
                        self.record, 1, "it holds another sweep; choose another --out"
                    )
                self._rows = {
                    (row["mission"], row["seed"]): row
                    for row in reader
                    if row["reason"] is not None
                }

    @property
    def total(self) -> int:
        return len(self._digests) * self.seeds

    @property
    def finished(self) -> list[Row]:
        return [row for changes in self._digests for row in self._of(changes)]

    def run(self, jobs: int | None) -> Iterator[Row]:
        """Yields each run as it ends."""
        waiting = [
            (changes, seed)
            for seed in range(self.seeds)
            for changes, digest in self._digests.items()
            if (digest, str(seed)) not in self._rows
        ]
        self.record.parent.mkdir(parents=True, exist_ok=True)
        before = set(multiprocessing.active_children())
        with (
            self.record.open("a", newline="", encoding="utf-8") as file,
            ProcessPoolExecutor(
                jobs,
                multiprocessing.get_context("spawn"),
                signal.signal,
                (signal.SIGINT, signal.SIG_IGN),
            ) as pool,
        ):
            writer = csv.DictWriter(file, self._columns)
            if not file.tell():
                writer.writeheader()
            try:
                for future in as_completed(
                    [pool.submit(_run, self.path, *each) for each in waiting]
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
        """One line for each variant: mean ± standard deviation (least to most) over its runs."""
        lines = [[*self.values, "done", "time (s)", "energy", "contacts", "closest (m)"]]
        for changes in self._digests:
            if rows := self._of(changes):
                times, energies, contacts, gaps = (
                    [float(row[key]) for row in rows if row[key]] for key in _FIGURES
                )
                done = f"{sum(row['ok'] == 'true' for row in rows)} of {len(rows)}"
                totals = [f"{sum(contacts):.0f}", f"{min(gaps):.2f}" if gaps else ""]
                lines.append(
                    [
                        *(value for _, value in changes),
                        done,
                        _spread(times),
                        _spread(energies),
                        *totals,
                    ]
                )
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]

    def _of(self, changes: Changes) -> list[Row]:
        keys = [(self._digests[changes], str(seed)) for seed in range(self.seeds)]
        return [self._rows[key] for key in keys if key in self._rows]


@lru_cache(maxsize=4)
def _load(path: Path, changes: Changes) -> Mission:
    return load_variant(path, dict(changes))


def _run(path: Path, changes: Changes, seed: int) -> Row:
    mission = _load(path, changes)
    summary = run_mission(mission, seed=seed)
    figures = {key: getattr(summary, key) for key in _FIGURES}
    return {
        "mission": mission.digest,
        **dict(changes),
        "seed": str(seed),
        "ok": str(summary.ok).lower(),
        **{key: "" if value is None else f"{value:.7g}" for key, value in figures.items()},
        "reason": summary.reason,
    }


def _spread(values: Sequence[float]) -> str:
    if len(values) == 1:
        return f"{values[0]:.1f}"
    span = f"({min(values):.1f} to {max(values):.1f})"
    return f"{statistics.mean(values):.1f} ± {statistics.stdev(values):.1f} {span}"
