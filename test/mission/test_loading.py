import json
import math
import re

import jsonschema
import pytest
import yaml

from embodied_swarm import MissionError, load_mission
from embodied_swarm.mission.examples import example_missions
from embodied_swarm.mission.schema import mission_schema
from support.scenes import ROOT, load, write

GOOD = """\
version: 1
world:
  obstacles:
    - {circle: [5, 5], radius: 1}
robots:  # café
  - {name: tanker, pose: [0, 0, 90deg], cost: 2}
  - {name: w1, pose: [4, 0, 0]}
steps:
  - feed: {tanker: tanker, meet_range: 0.25}
"""


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("cost: 2", "cots: 2", 6, "unknown key 'cots'.*did you mean 'cost'"),
        ("cost: 2", "cost:2", 6, "space after the colon"),
        ("cost: 2", "cost: 2, cost: 3", 6, "'cost' is repeated"),
        ("name: w1", "name: tanker", 7, r"'tanker' is repeated \(first on line 6\)"),
        ("name: w1", "name: 1", 7, "ROS does not allow.*'robot_1'"),
        ("name: w1", "name: robot-1", 7, "ROS does not allow.*'robot_1'"),
        ("name: w1", "name: a__b", 7, "ROS does not allow.*'a_b'"),
        ("[4, 0, 0]", "[.nan, 0, 0]", 7, "finite"),
        ("[4, 0, 0]", "[1e999, 0, 0]", 7, "at most"),
        ("[4, 0, 0]", "[4]", 7, r"must be \[x, y\] or"),
        (", pose: [4, 0, 0]", "", 7, "w1 needs the key 'pose'"),
        ("cost: 2", "cost: 0", 6, "cost must be greater than 0"),
        ("cost: 2", "cost: -1", 6, "cost must be greater than 0"),
        ("cost: 2", "cost: '2,5'", 6, "decimals with a point"),
        ("cost: 2", "cost: true", 6, "must be a number"),
        ("cost: 2", "model: pioneer", 6, "did you mean 'pioneer3dx'"),
        ("[4, 0, 0]", "[0.3, 0, 0]", 7, "tanker and w1 overlap"),
        ("[4, 0, 0]", "[5, 3.9, 0]", 7, "w1 .* starts in a wall"),
        ("  obstacles:", "  map: gone.yaml\n  obstacles:", 3, "gone.yaml is missing"),
        ("  obstacles:", "  bounds: [1, 0, 0, 1]\n  obstacles:", 3, "xmin, ymin"),
        ("circle: [5, 5], radius: 1", "polygon: [[5, 5], [6, 6], [5, 6], [6, 5]]", 4, "crosses"),
        ("version: 1", "version: 2\nnovelty: 1", 1, "version 2 is newer"),
        ("version: 1", "sensing: {fiducials: {fov: 90}}", 1, "write 90deg"),
        ("90deg", "90", 6, "pose: 90 is too large for radians.*write 90deg, which is 1.571"),
        ("90deg", "-45", 6, "write -45deg"),
        ("cost: 2", "max_turn_rate: 100", 6, "write 100deg"),
        ("version: 1", "sensing: {fiducials: {bearing_noise: 3}}", 1, "write 3deg"),
        ("version: 1", "sensing: {fiducials: {fov: 400deg}}", 1, "at most 360deg, not 400deg"),
        ("cost: 2", "cost: 2,5", 6, "decimals with a point"),
        ("[4, 0, 0]", "(4, 0, 0)", 7, r"lists in \[ \]"),
        ("cost: 2", "battery: 100", 6, r"such as \{capacity: \.\.\.\}, not '100'"),
        ("version: 1", "bounds: [0, 0, 9, 9]", 1, "belongs under 'world'"),
        ("version: 1", '"a\\nb": 1', 1, r"unknown key 'a\\nb'"),
        ("  - feed", "  feed", 9, "begin each entry with a dash"),
        ("0.25}", "0.25}\n    timeout: 9", 10, "'timeout' stands beside 'feed'.*indent it"),
        ("0.25}", "0.25}\n    rendezvous: {}", 10, "begin each step with a dash"),
        ("  obstacles:", '  map: "C:\\Users\\a.yaml"\n  obstacles:', 3, "write a path with /"),
        ("  obstacles:", '  map: "maps\\new.yaml"\n  obstacles:', 3, "write a path with /"),
        ("  obstacles:", "  map: package://a/b.yaml\n  obstacles:", 3, "the path of a file"),
        ("feed:", "fed:", 9, "did you mean 'feed'"),
        ("tanker: tanker", "tanker: tankr", 9, "did you mean 'tanker'"),
        ("tanker: tanker, ", "", 9, "needs the key 'tanker'"),
        ("0.25}", "0.25, robots: [w1, w1]}", 9, "lists w1 twice"),
        ("0.25}", "0.25, robots: [tanker]}", 9, "needs a worker"),
        ("robots:", "robot:", 5, "did you mean 'robots'"),
        ("  - {name: w1", "\t- {name: w1", 7, "spaces, not tabs"),
        ("[4, 0, 0]}", "[4, 0, 0}", 7, "not valid YAML"),
        ("version: 1", "version: \x01", 1, "control code"),
        ("version: 1", "x: " + "[" * 40 + "]" * 40, 1, "nested more than"),
        ("version: 1", "defaults: {topics: {cmd_vel: /cmd}}", 7, "/cmd serves both tanker's"),
        ("version: 1", "events: [{at: 1}]", 1, "one of command"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_input_names_its_line_and_cause(old, new, line, cause):
    assert old in GOOD
    with pytest.raises(MissionError) as raised:
        load(GOOD.replace(old, new))
    assert re.search(rf"mission\.yaml:{line}: .*{cause}", str(raised.value))
    assert "\n" not in str(raised.value)


def test_an_alias_bomb_is_refused():
    levels = [f"a{i}: &a{i} [{', '.join([f'*a{i - 1}' if i else '0'] * 10)}]" for i in range(12)]
    with pytest.raises(MissionError, match="aliases included"):
        load("\n".join(levels))


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_a_file_reads_alike_however_it_was_saved(tmp_path, encoding, newline):
    (tmp_path / "m.yaml").write_bytes(GOOD.replace("\n", newline).encode(encoding))
    saved, clean = load_mission(tmp_path / "m.yaml"), load(GOOD)
    assert (saved.digest, saved.scene.robots, saved.steps) == (
        clean.digest,
        clean.scene.robots,
        clean.steps,
    )


def test_numbers_read_as_people_write_them():
    text = (
        GOOD.replace("0.25", "25e-2").replace("version: 1", "version: 1.0").replace("90deg", "90°")
    )
    mission = load(text.replace("w1", "no"))
    assert mission.steps[0].meet_range == 0.25
    assert mission.scene.robots["tanker"].start.heading == pytest.approx(math.pi / 2)
    assert list(mission.scene.robots) == ["tanker", "no"]


@pytest.mark.parametrize(("text", "heading"), [("9.42", 9.42), ("810deg", 4.5 * math.pi)])
def test_a_heading_may_be_more_than_a_turn(text, heading):
    start = load(GOOD.replace("90deg", text)).scene.robots["tanker"].start
    assert math.remainder(start.heading - heading, math.tau) == pytest.approx(0)


def test_a_list_whose_entries_are_commented_out_is_empty():
    mission = load(GOOD.replace("    - {circle", "#   - {circle") + "events:\n# - {at: 1}\n")
    assert (mission.events, list(mission.true_world.circles)) == ((), [])


def test_a_robot_without_a_name_is_blamed_before_a_step_that_names_it():
    with pytest.raises(MissionError, match=":3: unknown key 'nmae'"):
        load("steps: [{feed: {tanker: a}}]\nrobots:\n- {nmae: a}\n- {name: b}")


def test_a_map_is_not_taken_for_a_mission():
    with pytest.raises(MissionError, match="this is a map"):
        load_mission(ROOT / "worlds" / "maps" / "two_halls.yaml")


def test_a_path_may_begin_at_home_and_a_minus_may_be_a_dash(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "places.csv").write_text("\u20131,2\n", encoding="utf-8")
    mission = load("robots: [{name: a, pose: [\u20133, 0]}]\nsteps: [reshape: {to: ~/places.csv}]")
    assert mission.scene.robots["a"].start.position == -3
    assert mission.plan()["places"] == [[-1, 2]]


def test_a_robot_overrides_merges_defaults_and_its_model():
    robots = load(
        "defaults: {model: turtlebot4, cost: 3, radius: 0.2}\n"
        "robots:\n- &a {name: a, pose: [0, 0], cost: 5}\n"
        "- {<<: *a, name: b, pose: [1, 0], radius: 0.3}\n"
        "steps: [{goto: {goals: {a: [0, 1]}}}]"
    ).scene.robots
    assert [(each.cost, each.radius, each.max_speed) for each in robots.values()] == [
        (5, 0.2, 0.306),
        (5, 0.3, 0.306),
    ]


def test_a_missing_or_empty_file_is_named(tmp_path):
    with pytest.raises(MissionError, match="no such file"):
        load_mission(tmp_path / "gone.yaml")
    with pytest.raises(MissionError, match="keys robots and steps"):
        load_mission(write(tmp_path, ""))


def test_the_shipped_schema_is_current():
    shipped = json.loads((ROOT / "config" / "mission.schema.json").read_text())
    assert shipped == mission_schema(), "run scripts/generate"


@pytest.mark.parametrize("name", example_missions())
def test_each_example_fits_the_schema_and_can_work(name):
    path = example_missions()[name]
    jsonschema.validate(yaml.safe_load(path.read_text()), mission_schema())
    assert load_mission(path).problems() == []


@pytest.mark.parametrize(
    ("old", "new"), [("cost: 2", "cots: 2"), ("cost: 2", "cost: 0"), ("w1", "w-1"), ("90deg", "90")]
)
def test_the_schema_refuses_what_the_loader_does(old, new):
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(yaml.safe_load(GOOD.replace(old, new)), mission_schema())


def test_a_mission_is_another_when_its_csv_file_is(tmp_path):
    robots = [{"name": "a", "pose": [0, 0]}]
    path = write(tmp_path, {"robots": robots, "steps": [{"reshape": {"to": "places.csv"}}]})
    digests = []
    for saved in (b"1,2\n", b"\xef\xbb\xbf1,2\r\n", b"1,3\n"):
        (tmp_path / "places.csv").write_bytes(saved)
        digests.append(load_mission(path).digest)
    assert digests[0] == digests[1] != digests[2]
