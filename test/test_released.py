"""What users wrote against a release, or stored with it. These files are only ever added to."""

import importlib
import inspect
import json
import re
from abc import ABCMeta
from functools import reduce

import numpy as np
import pytest

from embodied_swarm import MissionError, Summary, load_mission, run_mission
from support.runs import command, environment, install_behavior, read_trajectory
from support.scenes import ROOT, load, trips, write

RELEASED = ROOT / "test" / "released"
VERSIONS = sorted(each for each in RELEASED.iterdir() if each.is_dir())


def test_every_public_name_is_still_public():
    for line in (RELEASED / "names.txt").read_text().splitlines():
        module, names = line.split(": ")
        assert set(names.split()) <= set(importlib.import_module(module).__all__), module


@pytest.mark.parametrize("folder", VERSIONS, ids=lambda folder: folder.name)
def test_a_stored_summary_opens_whole(folder, tmp_path):
    Summary.load(folder / "summary.json").save(tmp_path / "again.json")
    stored, again = (
        json.loads(path.read_text()) for path in (folder / "summary.json", tmp_path / "again.json")
    )
    assert {key: again[key] for key in stored if key != "version"} == {
        key: value for key, value in stored.items() if key != "version"
    }


@pytest.mark.parametrize("folder", VERSIONS, ids=lambda folder: folder.name)
def test_a_stored_mission_still_does_its_steps(folder):
    summary = run_mission(load_mission(folder / "mission.yaml"))
    stored = Summary.load(folder / "summary.json")
    assert summary.ok
    assert [step.kind for step in summary.steps] == [step.kind for step in stored.steps]


def broken_calls(released, current):
    """How a call that suits the parameters `released`, given as text, may not suit `current`.

    A default of `...` stands for any value.
    """
    old, new = (inspect.signature(f).parameters for f in (eval(f"lambda {released}: 0"), current))
    for index, (name, was) in enumerate(old.items()):
        now = new.get(name)
        if now is None:
            yield f"{name} is gone"
        elif was.kind not in (was.KEYWORD_ONLY, was.VAR_KEYWORD) and list(new).index(name) != index:
            yield f"{name} has moved"
        elif now.kind not in (was.kind, now.POSITIONAL_OR_KEYWORD):
            yield f"{name} is now {now.kind.description}"
        elif was.default is not was.empty and now.default is now.empty:
            yield f"{name} has lost its default"
        elif was.default not in (was.empty, ..., now.default):
            yield f"the default of {name} has changed"
    for name, now in new.items():
        is_variadic = now.kind in (now.VAR_POSITIONAL, now.VAR_KEYWORD)
        if name not in old and now.default is now.empty and not is_variadic:
            yield f"{name} is new and required"


@pytest.mark.parametrize(
    ("current", "faults"),
    [
        (lambda a, b=1, d=0, *, c=5: 0, []),
        (lambda a, b=1: 0, ["c is gone"]),
        (lambda a, d=0, b=1, *, c=5: 0, ["b has moved"]),
        (lambda a, *, b=1, c=5: 0, ["b is now keyword-only"]),
        (lambda a, b=2, *, c: 0, ["the default of b has changed", "c has lost its default"]),
        (lambda a, b=1, *, c=5, d: 0, ["d is new and required"]),
    ],
)
def test_a_signature_may_only_gain_optional_parameters(current, faults):
    assert list(broken_calls("a, b=1, *, c=...", current)) == faults


@pytest.mark.parametrize("folder", VERSIONS, ids=lambda folder: folder.name)
def test_every_released_name_imports_from_where_it_did_and_takes_the_same_calls(folder):
    lines, faults = (folder / "signatures.txt").read_text().splitlines(), []
    abstract = {line.split("(")[0] for line in lines if line.endswith(" abstract")}
    for line in lines:
        module, path, parameters = re.match(r"(\S+): ([\w.]+)(?:\((.*)\))?", line).groups()
        *owners, name = path.split(".")
        owner = reduce(getattr, owners, importlib.import_module(module))
        if not hasattr(owner, name):
            if name not in getattr(owner, "__dataclass_fields__", ()):
                faults.append(f"{module}: {path} is gone")
            continue
        found = getattr(owner, name)
        if parameters is not None:
            faults += [f"{module}: {path}: {each}" for each in broken_calls(parameters, found)]
        for method in found.__abstractmethods__ if type(found) is ABCMeta else ():
            if f"{module}: {path}.{method}" not in abstract:
                faults.append(f"{module}: a subclass of {path} must now define {method}")
    assert faults == []


def schema_keys(schema, prefix=""):
    if isinstance(schema, list):
        for each in schema:
            yield from schema_keys(each, prefix)
    elif isinstance(schema, dict):
        for key, value in schema.get("properties", {}).items():
            yield prefix + key
            yield from schema_keys(value, f"{prefix}{key}.")
        for keyword in ("items", "additionalProperties", "anyOf", "oneOf", "allOf"):
            yield from schema_keys(schema.get(keyword), prefix)


@pytest.mark.parametrize("folder", VERSIONS, ids=lambda folder: folder.name)
def test_every_released_key_of_a_mission_is_still_a_key(folder):
    current = set(schema_keys(json.loads(command("schema").stdout)))
    assert set((folder / "mission_keys.txt").read_text().split()) - current == set()


def test_a_state_and_an_error_keep_their_released_attributes():
    states = []
    run_mission(load(trips([(0, 0)], [(0.5, 0)])), on_state=states.append)
    team = "phase reason time step kind robots details steps meetings lost results"
    assert set(team.split()) <= set(dir(states[-1]))
    assert {"state", "reason", "position", "heading", "charge"} <= set(dir(states[-1].robots["r0"]))
    with pytest.raises(MissionError) as refusal:
        load("robots: 3")
    assert {"file", "line", "cause"} <= set(dir(refusal.value))


def run_plug_in(folder, target, poses, step):
    """Runs a step of release 1's plug-ins as another package's. Returns (ticks, robots) places."""
    env, source = environment(), (RELEASED / "1" / f"{target.split(':')[0]}.py").read_text()
    install_behavior(folder, env, next(iter(step)), target, source)
    robots = [{"name": name, **keys} for name, keys in zip("ab", poses, strict=True)]
    path = write(folder, {"robots": robots, "steps": [step]})
    result = command("run", path, "--out", folder, env=env)
    assert result.returncode == 0, result.stdout + result.stderr
    assert Summary.load(folder / "summary.json").contacts == 0
    places = [complex(float(row["x"]), float(row["y"])) for row in read_trajectory(folder)]
    return np.reshape(places, (-1, 2))


def test_the_plug_in_of_the_released_docs_runs_unchanged(tmp_path):
    poses = [{"pose": [2, 0, 1.5]}, {"pose": [-1, 0, 0]}]
    step = {"orbit": {"centre": [0, 0], "duration": 12}}
    places = run_plug_in(tmp_path, "orbit:Orbit", poses, step)
    assert np.abs(places[-1]) == pytest.approx([2, 2], abs=0.2)
    assert np.unwrap(np.angle(places[:, 0]))[-1] == pytest.approx(12 * 0.5 / 2, abs=0.5)


def test_a_flock_keeps_a_constraint_that_was_written_for_the_release(tmp_path):
    poses = [{"pose": [0, 0]}, {"pose": [0, 1.2], "max_speed": 0.3}]
    step = {"abreast": {"goals": {"a": [4, 0], "b": [4, 1.2]}, "link_range": 2.5}}
    places = run_plug_in(tmp_path, "abreast:AbreastFlock", poses, step)
    assert np.abs(np.diff(places.real)).max() < 0.8


def test_a_relay_keeps_a_constraint_that_was_written_for_the_release(tmp_path):
    poses = [{"pose": [0, 0]}, {"pose": [0, 1, 0]}]
    step = {"abreast": {"base": "a", "goal": [0.3, 2.5], "link_range": 4}}
    places = run_plug_in(tmp_path, "abreast:AbreastRelay", poses, step)
    assert np.abs(np.diff(places.real)).max() < 0.8
    assert abs(places[-1, 1] - (0.3 + 2.5j)) < 0.15
