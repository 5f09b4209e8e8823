"""Many runs of one mission, over seeds and values of its keys."""

from __future__ import annotations

import itertools
import statistics
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from pathlib import Path

from embodied_swarm.mission.loading import Mission, load_variant
from embodied_swarm.runner.cluster import Cluster
from embodied_swarm.runner.cores import on_cores
from embodied_swarm.runner.record import Record, Row, as_text, is_number
from embodied_swarm.runner.single import run_mission
from embodied_swarm.text import MissionError

Changes = tuple[tuple[str, str], ...]
"""Keys, such as `defaults.max_speed`, each with a value in YAML."""

_FIGURES = ("time", "energy", "contacts", "closest_approach")
_MOVING = "moving_contacts"
"""The last column. Records of the first release lack it."""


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

    def resume(self, record: Path) -> None:
        """Takes the runs that `record` has. It comes before everything else."""
        self._record = Record(record, self._columns, _restored, optional=[_MOVING])

    @property
    def total(self) -> int:
        return len(self._digests) * self.seeds

    @property
    def finished(self) -> list[Row]:
        return [row for changes in self._digests for row in self._of(changes)]

    def run(self, jobs: int | None = None, cluster: Cluster | None = None) -> Iterator[Row]:
        """Yields each run as it ends, on `cluster` or else in `jobs` processes."""
        waiting = [
            (changes, seed)
            for seed in range(self.seeds)
            for changes, digest in self._digests.items()
            if self._record.get(digest, seed) is None
        ]
        if cluster is None:
            calls = [(self.path, self.profile, c, self._digests[c], seed) for c, seed in waiting]
            rows = on_cores(_run_file, calls, jobs)
        else:
            # A loaded mission holds its map and all else that it has read from files.
            missions = {
                each: cluster.share(_unchanged(self.path, self.profile, each, self._digests[each]))
                for each in dict(waiting)
            }
            rows = cluster.map(_run, [(missions[each], each, seed) for each, seed in waiting])
        return self._recorded(rows)

    def _recorded(self, rows: Iterator[Row]) -> Iterator[Row]:
        for row in rows:
            self._record.add(row)
            yield row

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
        rows = (self._record.get(self._digests[changes], seed) for seed in range(self.seeds))
        return [row for row in rows if row is not None]


def touched_while_moving(row: Row) -> bool:
    """A contact whose speed was not recorded counts as one in motion."""
    return float(row[_MOVING] or row["contacts"]) > 0


@lru_cache(maxsize=4)
def _load(path: Path, profile: str | None, changes: Changes) -> Mission:
    mission = load_variant(path, ({"profile": profile} if profile else {}) | dict(changes))
    mission.require_runnable()
    return mission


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


def _restored(row: Row) -> Row:
    """The row as we write it, however a spreadsheet saved it."""
    row |= {key: row[key].replace(",", ".") for key in (*_FIGURES, _MOVING)}
    row["ok"] = row["ok"].lower()
    for key in ("ok", *_FIGURES, _MOVING):
        if not _is_figure(key, row[key]):
            raise ValueError(f"{key} cannot be {row[key][:40]!r}")
    if not float(row["contacts"]):
        row[_MOVING] = "0"
    return row


def _is_figure(key: str, cell: str) -> bool:
    if key == "ok":
        return cell in ("true", "false")
    return is_number(cell) or (key in ("closest_approach", _MOVING) and not cell)


def _unchanged(path: Path, profile: str | None, changes: Changes, digest: str) -> Mission:
    mission = _load(path, profile, changes)
    if mission.digest != digest:
        raise MissionError(path, None, "it was changed during the sweep; finished runs are kept")
    return mission


def _run_file(path: Path, profile: str | None, changes: Changes, digest: str, seed: int) -> Row:
    return _run(_unchanged(path, profile, changes, digest), changes, seed)


def _run(mission: Mission, changes: Changes, seed: int) -> Row:
    summary = run_mission(mission, seed=seed)
    figures = {key: getattr(summary, key) for key in (*_FIGURES, _MOVING)}
    return {
        "mission": mission.digest,
        **{key: as_text(value) for key, value in changes},
        "seed": str(seed),
        "ok": str(summary.ok).lower(),
        **{key: "" if value is None else f"{value:.7g}" for key, value in figures.items()},
        "reason": as_text(summary.reason),
    }


def _spread(values: Sequence[float]) -> str:
    if len(values) == 1:
        return f"{values[0]:.1f}"
    span = f"({min(values):.1f} to {max(values):.1f})"
    return f"{statistics.mean(values):.1f} ± {statistics.stdev(values):.1f} {span}"
