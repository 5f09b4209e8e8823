import csv
import json
import re

import pytest

from embodied_swarm import Summary, load_mission, run_mission
from embodied_swarm.cli.main import main
from support.scenes import run_into, trips, write

LANE = trips([(0, 0, 0)], [(1, 0)])


def call(folder, verb, mission, *arguments):
    more = ["--seeds", 1, "--jobs", 1] if verb == "sweep" else []
    return main([*map(str, [verb, write(folder, mission), "--out", folder, *more, *arguments])])


def rows(folder):
    with (folder / "runs.csv").open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(("moving", "words"), [(True, "while moving: r0"), (False, "at rest: r1")])
def test_a_run_leads_with_a_contact_and_is_strict_only_about_one_in_motion(
    tmp_path, capsys, moving, words
):
    assert call(tmp_path, "run", run_into(moving)) == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    (contact,) = summary["first_contacts"]
    assert (summary["ok"], summary["moving_contacts"], contact["speed"] > 0.05) == (
        1,
        moving,
        moving,
    )
    assert capsys.readouterr().out.startswith(
        f"CONTACT {words} with a person at {contact['time']:.1f} s, "
        f"at {contact['speed']:.2f} m/s. Done in"
    )
    assert call(tmp_path, "run", run_into(moving), "--strict") == moving


def test_a_summary_without_speeds_opens_and_is_saved_as_it_was(tmp_path):
    call(tmp_path, "run", run_into(True))
    old = json.loads((path := tmp_path / "summary.json").read_text())
    del old["moving_contacts"], old["first_contacts"][0]["speed"]
    path.write_text(json.dumps(old))
    summary = Summary.load(path)
    summary.save(path)
    assert re.match(r"CONTACT: r0 with a person at [\d.]+ s\. Done", summary.lines()[0])
    assert json.loads(path.read_text()) == old


@pytest.mark.parametrize("moving", [True, False])
def test_a_sweep_leads_with_its_contacts(tmp_path, capsys, moving):
    assert call(tmp_path, "sweep", run_into(moving)) == 0
    lead, head, row, *_ = capsys.readouterr().out.splitlines()
    assert lead == f"CONTACT in 1 of 1 runs, in {moving:d} while moving. See seed 0."
    assert (head.split()[:2], row.split()[:2]) == (["contacts", "moving"], ["1", f"{moving:d}"])
    assert call(tmp_path, "sweep", run_into(moving), "--strict") == moving


@pytest.mark.parametrize(("contacts", "moving"), [(0, "0"), (2, "")])
def test_a_sweep_goes_on_from_a_record_of_the_first_release(tmp_path, capsys, contacts, moving):
    (tmp_path / "runs.csv").write_text(
        "mission,seed,ok,time,energy,contacts,closest_approach,reason\n"
        f"a3eacf7985,0,true,77,1,{contacts},,\n"
    )
    assert call(tmp_path, "sweep", LANE, "--seeds", 2) == 0
    assert [(row["time"] == "77", row["moving_contacts"]) for row in rows(tmp_path)] == [
        (True, moving),
        (False, "0"),
    ]
    assert ("in 1 at an unrecorded speed" in capsys.readouterr().out) == bool(contacts)
    assert call(tmp_path, "sweep", LANE, "--strict") == bool(contacts)


def test_a_run_and_a_sweep_take_a_profile(tmp_path, capsys):
    call(tmp_path, "run", LANE, "--profile", "amcl")
    energy = Summary.load(tmp_path / "summary.json").energy
    mission = load_mission(tmp_path / "mission.yaml", profile="amcl")
    assert energy == pytest.approx(run_mission(mission).energy)
    (tmp_path / "a").mkdir()
    call(tmp_path / "a", "sweep", LANE, "--profile", "amcl")
    call(tmp_path, "sweep", LANE, "--vary", "profile=mocap,amcl")
    (fixed,), varied = rows(tmp_path / "a"), {row["profile"]: row for row in rows(tmp_path)}
    assert float(fixed["energy"]) == pytest.approx(energy, abs=1e-5)
    assert fixed["energy"] == varied["amcl"]["energy"] != varied["mocap"]["energy"]
    assert call(tmp_path, "sweep", LANE, "--profile", "amcl", "--vary", "profile=tags") == 2
    assert "give only one" in capsys.readouterr().err


@pytest.mark.parametrize("verb", ["check", "plan", "doctor", "gazebo"])
def test_the_other_commands_load_the_profile_that_they_are_given(tmp_path, monkeypatch, verb):
    def note(path, changes, findings):
        asked.append(changes)
        raise KeyboardInterrupt

    asked = []
    for module in ("loading", "inspection"):
        monkeypatch.setattr(f"embodied_swarm.mission.{module}.read_draft", note)
    main([verb, "goto", "--profile", "tags", *["--out", str(tmp_path)] * (verb == "gazebo")])
    assert asked == [{"profile": "tags"}]


def test_a_misspelt_profile_is_refused(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["check", "goto", "--profile", "amc"])
    assert "did you mean 'amcl'" in capsys.readouterr().err
