import re
import sys

import pytest

from embodied_swarm import MissionError, load_mission, simulate
from embodied_swarm.mission.inspection import inspect_mission
from support.runs import command
from support.scenes import load, write

GOOD = """\
world:
  bounds: [-10, -10, 10, 10]
  obstacles:
    - {circle: [-8, -8], radius: 0.5, name: crate, mapped: false}
    - {circle: [5, 5], radius: 1}
defaults: {max_speed: 1}
robots:
  - {name: a, pose: [0, 0], cost: 2, battery: {capacity: 90}}
  - {name: b, pose: [1, 0]}
  - {name: r, count: 3, around: [-4, 0]}
steps:
  - goto: {goals: {a: [2, 2], b: [3, 2], r3: [0, 3]}, tolerance: 0.2}
  - feed: {tanker: b}
  - reshape: {to: [[0, 1], [0, 2]], robots: [a, b]}
events: [{at: 1, fail: r2}, {at: 2, remove: crate}]
"""
FAULTS = [
    ("radius: 0.5", "raduis: 0.5", 4),
    ("max_speed: 1", "max_speed: fast", 6),
    ("cost: 2", "cots: 2", 8),
    ("[0, 0]", "[5, 5.5]", 8),
    ("[1, 0]", "[11, 0]", 9),
    ("count: 3", "count: three", 10),
    ("a: [2, 2]", "a: [5.5, 5]", 12),
    ("b: [3, 2]", "b: [3, 20]", 12),
    ("tolerance", "tolerence", 12),
    ("feed", "fed", 13),
    ("[0, 1]", "[0, 11]", 14),
    ("[0, 2]", "[0, -11]", 14),
    ("at: 1", "at: -1", 15),
]
OTHERS = [
    ("robots:\n", "robot:\n", 7),
    ("name: b", "nmae: b", 9),
    ("name: b", "name: a", 9),
    ("pose: [1, 0]", "psoe: [1, 0]", 9),
    ("[1, 0]", "(1, 0, 0)", 9),
    ("[1, 0]", "[0, 0]", 9),
    ("count: 3", "cuont: 3", 10),
    ("around", "arond", 10),
    ("goals", "gaols", 12),
    ("r3: [0, 3]", "r4: [0, 3]", 12),
    ("bounds: [-10, -10, 10, 10]", "map: gone.yaml", 2),
]


def lines(inspection):
    return [each.error.line for each in inspection.problems]


@pytest.mark.parametrize(("old", "new", "line"), FAULTS + OTHERS)
def test_one_fault_is_one_problem_and_the_one_that_loading_raises(tmp_path, old, new, line):
    found = inspect_mission(write(tmp_path, GOOD.replace(old, new, 1)))
    assert lines(found) == [line]
    if found.mission:
        assert str(found.mission.problems()[0]) == str(found.problems[0].error)
    else:
        with pytest.raises(MissionError, match=re.escape(str(found.problems[0].error))):
            load_mission(tmp_path / "mission.yaml")


def test_all_faults_are_reported_together_by_check_and_by_run(tmp_path):
    text = GOOD
    for old, new, _ in FAULTS:
        text = text.replace(old, new, 1)
    found = inspect_mission(path := write(tmp_path, text))
    assert lines(found) == [line for _, _, line in FAULTS]
    assert [each.name for each in found.robots] == ["a", "b"]
    assert [each.kind for each in found.steps] == ["goto", "reshape"]
    assert found.world.clearance_at(5 + 5j) == 0
    for word in ("check", "run"):
        result = command(word, path)
        said = [line for line in result.stderr.splitlines() if line.startswith(str(path))]
        assert (result.returncode, said) == (2, [str(each.error) for each in found.problems])


@pytest.mark.parametrize(
    "step",
    [
        "goto: {goals: {a: HERE}}",
        "flock: {goals: {a: HERE}, robots: [a], link_range: 3}",
        "relay: {base: a, goal: HERE, link_range: 6}",
        "feed: {tanker: b, robots: [a, b], places: [HERE]}",
        "formation: {shape: line, path: [[2, 0], HERE, [8, 0]]}",
        "service: {tankers: [b], depot: HERE, routes: {a: [[0, 0], [0, 3]]}, duration: 9}",
        "service: {tankers: [b], depot: [0, -5], routes: {a: [[0, 0], HERE]}, duration: 9}",
        "reshape: {to: [[0, 0], HERE]}",
        "reshape: {shape: circle, centre: HERE}",
        "parallel: [goto: {goals: {a: [0, 2]}}, goto: {goals: {b: HERE}}]",
    ],
)
def test_a_suggested_place_is_near_and_mends_the_step(tmp_path, step):
    text = GOOD[: GOOD.index("steps:")] + f"steps:\n- goto: {{goals: {{a: [0, 0]}}}}\n- {step}"
    (problem,) = inspect_mission(write(tmp_path, text.replace("HERE", "[5.5, 5]"))).problems
    free = problem.suggestion
    assert problem.place == 5.5 + 5j
    assert f"is ({free.real:g}, {free.imag:g})" in problem.error.cause
    # The pillar's radius, the robot's and a route's gap put the edge 0.91 m away.
    assert 0.9 < abs(free - problem.place) < (2.2 if "shape: circle" in step else 0.95)
    assert load(text.replace("HERE", f"[{free.real}, {free.imag}]")).problems() == []


def test_suggested_starts_avoid_each_other_and_a_closed_room(tmp_path):
    wall = {"polygon": [[0, -4], [3, -4], [3, 4], [0, 4]]}
    robots = [{"name": name, "pose": [2.9, 0]} for name in "abc"]
    file = {"world": {"bounds": [-9, -4, 5, 4], "obstacles": [wall]}, "robots": robots}
    problems = inspect_mission(write(tmp_path, file)).problems
    for robot, problem in zip(robots, problems, strict=True):
        assert -2 < problem.suggestion.real < 0
        robot["pose"] = [problem.suggestion.real, problem.suggestion.imag]
    assert load(file).problems() == []


def test_a_flood_of_problems_is_cut_short(tmp_path):
    found = inspect_mission(write(tmp_path, GOOD + "".join(f"x{i}: 1\n" for i in range(500))))
    assert len(found.problems) == 101
    assert "more problems" in found.problems[-1].error.cause


def test_without_casadi_a_carry_loads_but_is_neither_run_nor_taken_as_a_job(monkeypatch):
    monkeypatch.setitem(sys.modules, "casadi", None)
    robots = [{"name": "a", "pose": [0, 0]}, {"name": "b", "pose": [1, 0]}]
    carry = {"carry": {"to": {"a": [0, 3], "b": [1, 3]}, "separation": [0.8, 1.3]}}
    mission = load({"robots": robots, "steps": [{"parallel": [carry]}]})
    with pytest.raises(MissionError, match="pip install casadi"):
        mission.require_runnable()
    idle = load({"robots": robots})
    with simulate(idle) as team, pytest.raises(MissionError, match="pip install casadi"):
        team.submit(carry)
