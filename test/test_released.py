"""What users wrote against a release, or stored with it. These files are only ever added to."""

import importlib
import json

import pytest

from embodied_swarm import Summary, load_mission, run_mission
from support.scenes import ROOT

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
