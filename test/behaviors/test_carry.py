import json
import math
import subprocess
import sys
from functools import cache, partial

import numpy as np
import pytest
import shapely
from scipy.integrate import solve_ivp

from embodied_swarm.algorithms.optimal_control import Infeasible
from embodied_swarm.coordinator.core import Coordinator
from embodied_swarm.geometry import Pose, nearest_on_segments, to_xy, wrap
from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.optimal.solo import plan_solo
from embodied_swarm.motion.subprocess_planner import in_child
from embodied_swarm.text import MissionError
from embodied_swarm.world.floor import World
from support.carrying import IN_FILE, LEFT, MANOEUVRES, box, carry, separations, wall_with_door
from support.runs import command, environment, trace
from support.scenes import BEARINGS_ONLY, MISSIONS, load

pytest.importorskip("casadi")

AHEAD = carry(IN_FILE, [(2, 0, 0), (1, 0, 0)])
ABREAST = carry([(0, 0, 0), (0, 1, 0)], [(2, 0, 0), (2, 1, 0)])


def assert_carried(run, within=0.1):
    """By ground truth: both have arrived, and the separation never left its range."""
    run.assert_clean()
    step = run.mission.steps[-1]
    apart = separations(run)[run.time >= run.state.steps[-1].start]
    assert step.separation[0] <= apart.min() <= apart.max() <= step.separation[1]
    for index, name in enumerate("ab"):
        assert abs(run.path(name)[-1] - step.to[name].position) <= within
        assert abs(wrap(run.heading[-1, index] - step.to[name].heading)) <= within


def load_gap(run, place):
    """How near the edge of the load, which is 0.3 m wide, comes to `place`."""
    return np.abs(nearest_on_segments(place, run.path("a"), run.path("b")) - place).min() - 0.15


def integrate(start, times, speeds, turn_rates):
    """The poses, (k, 3), of a unicycle that is driven so."""

    def rates(time, pose):
        speed = np.interp(time, times, speeds)
        turn_rate = np.interp(time, times, turn_rates)
        return speed * math.cos(pose[2]), speed * math.sin(pose[2]), turn_rate

    return solve_ivp(rates, (0, times[-1]), start, t_eval=times, max_step=0.1).y.T


@cache
def door_plan():
    return load(MANOEUVRES["door of 0.9 m"]).plan()


@pytest.mark.slow
@pytest.mark.parametrize("name", MANOEUVRES)
def test_noisy_pioneers_keep_the_separation(name):
    assert_carried(trace(MANOEUVRES[name], seed=3))


def test_the_plans_velocities_drive_it_through_the_door_within_all_limits():
    plan, times = door_plan(), np.array(door_plan()["times"])
    walls = load(MANOEUVRES["door of 0.9 m"]).scene.world.solid
    paths = []
    for path, y in zip(plan["paths"].values(), (0.5, -0.5), strict=True):
        poses = integrate([-2, y, 0], times, path["speeds"], path["turn_rates"])
        assert poses[-1] == pytest.approx([2, y, 0], abs=0.01)
        assert shapely.distance(walls, shapely.points(poses[:, :2])).min() > 0.27 + 0.05
        assert np.abs(np.diff(path["speeds"]) / np.diff(times)).max() <= 0.6
        assert np.abs(path["turn_rates"]).max() <= 1.74
        paths.append(poses[:, :2])
    assert np.linalg.norm(paths[0] - paths[1], axis=1) == pytest.approx(1, abs=0.03)
    assert shapely.distance(walls, shapely.linestrings(np.stack(paths, axis=1))).min() > 0.15


def test_the_planned_forces_add_up_to_the_loads_acceleration():
    times, paths = np.array(door_plan()["times"]), door_plan()["paths"].values()
    poses = np.array([path["poses"] for path in paths])
    forces = np.array([path["grasp_forces"] for path in paths]) @ [1, 1j]
    centre = poses[..., :2].mean(axis=0) @ [1, 1j]
    accel = np.gradient(np.gradient(centre, times), times)
    total = (forces * np.exp(1j * poses[..., 2])).sum(axis=0)
    assert np.abs(total).max() > 0.1
    assert total[2:-2] == pytest.approx(accel[2:-2], abs=0.02)
    assert np.abs(forces).min() >= 9.81 / (2 * 0.25) - 1e-9


@pytest.mark.slow
def test_the_load_takes_the_far_door_when_it_cannot_turn_behind_the_near_one():
    # Behind the door at y = 0, a passage 0.8 m wide bends sharply: no 2 m load goes round that.
    walls = [box(-0.1, -4, 0.1, -0.4), box(-0.1, 0.4, 0.1, 2.2), box(0.9, -1.5, 1.1, 1.5)]
    mission = carry(
        [(-1, 0, 0), (-3, 0, 0)],
        [(3, -1, -LEFT), (3, 1, -LEFT)],
        {"separation": [1.9, 2.1], "load_width": 0.5},
        world={"bounds": [-4, -4, 4, 4], "obstacles": walls},
    )
    poses = np.array(load(mission).plan()["paths"]["a"]["poses"])
    assert poses[np.abs(poses[:, 0]).argmin(), 1] > 2.2


@pytest.mark.parametrize("model", ["turtlebot4", "omni", "point"])
def test_other_models_park_sideways(model):
    assert_carried(trace({**MANOEUVRES["park sideways"], "defaults": {"model": model}}))


def test_a_speed_that_safety_would_not_allow_is_cut():
    run = trace(carry(IN_FILE, [(5, 3, 2), (5, 4, 0)], {"speed": 0.8}))
    assert_carried(run)
    truth = separations(run).min(), separations(run).max()
    assert run.state.results["sensed_separation"] == pytest.approx(truth, abs=0.025)


def test_sightings_hold_the_separation_when_odometry_drifts():
    mission = carry([(0, 0, 0), (0, 1, 0)], [(8, 0, 0), (8, 1, 0)], sensing=BEARINGS_ONLY)
    mission["simulator"] = {"odometry_drift": "1deg"}
    run = trace(mission, seed=2)
    assert_carried(run, within=1.0)
    # The same drift takes robots that do not look at each other out of the range.
    apart = trace({**mission, "steps": [{"goto": {"goals": {"a": [8, 0], "b": [8, 1]}}}]}, seed=2)
    assert abs(separations(apart)[-1] - 1) > 0.1


@pytest.mark.parametrize("mission", [AHEAD, ABREAST], ids=["in file", "abreast"])
@pytest.mark.parametrize("name", "ab")
def test_if_one_stops_dead_so_does_the_other_until_it_is_back(mission, name):
    run = trace({**mission, "events": [{"at": 5, "fail": name}, {"at": 10, "recover": name}]})
    assert_carried(run)
    assert np.ptp(run.position[(run.time > 7) & (run.time < 10)], axis=0) == pytest.approx(0)


def test_a_partner_that_never_returns_fails_the_step_by_name():
    run = trace({**AHEAD, "events": [{"at": 5, "fail": "b"}]})
    assert run.state.phase == "failed"
    assert "b is lost" in run.state.reason


@pytest.mark.slow
def test_the_load_goes_round_an_obstacle_that_a_laser_finds():
    world = {"obstacles": [{"circle": [1.2, 1], "radius": 0.1, "mapped": False}]}
    run = trace({**ABREAST, "world": world, "defaults": {"laser": {}}})
    assert_carried(run)
    assert load_gap(run, 1.2 + 1j) > 0.1


def with_a_bystander(dies_at, pose=(2.0, 0.1)):
    mission = carry(IN_FILE, [(5, 0, 0), (4, 0, 0)], events=[{"at": dies_at, "fail": "c"}])
    mission["robots"].append({"name": "c", "pose": list(pose)})
    return mission


@pytest.mark.parametrize("dies_at", [0, 4])
def test_the_load_goes_round_a_dead_bystander(dies_at):
    run = trace(with_a_bystander(dies_at))
    assert_carried(run)
    assert load_gap(run, 2 + 0.1j) > 0.27


def test_the_pair_plans_again_for_a_robot_that_dies_where_the_plan_did_not_expect_it():
    def push(simulation):
        if 10 <= simulation.ticks < 40:
            simulation.plant.bodies.position[2] -= 0.05j

    run = trace(with_a_bystander(5, (2.5, 1.5)), each_tick=push)
    assert_carried(run)
    assert run.path("c")[-1] == pytest.approx(2.5)
    assert load_gap(run, 2.5 + 0j) > 0.27


@pytest.mark.slow
@pytest.mark.parametrize("removed", [True, False])
def test_the_pair_waits_while_a_crate_stands_in_the_only_door(removed):
    world = wall_with_door(1.2)
    world["obstacles"].append({**box(-0.3, -0.4, 0.3, 0.4), "mapped": False, "name": "crate"})
    mission = carry([(-2, 0, 0), (-3, 0, 0)], [(2, 0, 0), (1, 0, 0)], world=world)
    events = [{"at": 10, "remove": "crate"}] if removed else []
    run = trace({**mission, "events": events, "defaults": {"laser": {}}})
    if removed:
        assert_carried(run)
    else:
        assert "blocked at (-0.3" in run.state.reason
        assert run.referee.first_contacts == []
        assert separations(run) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("halt", ["pause", "stop"])
def test_the_load_goes_on_after_a_halt(halt):
    events = [{"at": 4, "command": halt}, {"at": 7, "command": "start"}]
    assert_carried(trace({**AHEAD, "events": events}))


def test_a_restarted_coordinator_plans_again_from_where_they_stand():
    mission = load(AHEAD)

    def restart(simulation):
        if simulation.ticks == 50:
            simulation.coordinator = Coordinator(mission, name="second")
            simulation.coordinator.step = partial(late, simulation.coordinator.step)

    def late(step, now, statuses):
        return step(now, statuses) if now > 7 else {}

    assert_carried(trace(mission, each_tick=restart))


def test_it_follows_a_goto_and_goes_round_a_bystander():
    mission = carry([(0, 2, 0), (-2, -2, 0)], [(3, 0, 0), (2, 0, 0)])
    mission["robots"].append({"name": "c", "pose": [1.2, 0.1]})
    mission["steps"].insert(0, {"goto": {"goals": {"a": [0, 0], "b": [-1, 0]}}})
    run = trace(mission)
    assert_carried(run)
    assert run.path("c")[-1] == run.path("c")[0]


@pytest.mark.parametrize(
    ("mission", "words"),
    [
        (carry([(0, 0, 0), (2, 0, 0)], IN_FILE), "stand 2.00 m apart"),
        ({**MANOEUVRES["door of 0.9 m"], "world": wall_with_door(0.6)}, "a has no route"),
        ({**AHEAD, "world": {"obstacles": [box(1.45, -0.05, 1.55, 0.05)]}}, "load would touch"),
    ],
)
def test_a_doomed_step_is_foreseen_and_fails_for_the_same_reason(mission, words):
    assert words in str(load(mission).problems()[0])
    with pytest.raises(MissionError, match=words):
        load(mission).plan()
    run = trace(mission)
    assert run.state.phase == "failed"
    assert words[:7] in run.state.reason


@pytest.mark.parametrize(
    ("mission", "words"),
    [
        (carry(IN_FILE, [(0, 0, 0), (2, 0, 0)]), "would end 2.00 m apart"),
        (carry(IN_FILE, IN_FILE, {"separation": [1.1, 0.9]}), "least, greatest"),
        (carry(IN_FILE, IN_FILE, {"robots": ["a"]}), "take part are a and b"),
    ],
)
def test_nonsense_does_not_load(mission, words):
    with pytest.raises(MissionError, match=words):
        load(mission)


@pytest.mark.parametrize(
    "mission",
    [carry(IN_FILE, [(9e6, 0, 0), (9e6, 1, 0)]), carry(IN_FILE, IN_FILE[::-1], {"speed": 1e-6})],
)
def test_an_endless_plan_is_refused(mission):
    with pytest.raises(MissionError, match="several steps"):
        load(mission).plan()


@pytest.mark.slow
def test_without_casadi_each_command_says_how_to_get_it(tmp_path):
    (tmp_path / "casadi.py").write_text("raise ImportError")
    env = environment()
    env["PYTHONPATH"] = f"{tmp_path}:{env['PYTHONPATH']}"
    for words in ["check"], ["plan"], ["run", "--out", tmp_path / "out"]:
        result = command(*words, MISSIONS / "carry.yaml", env=env)
        assert result.returncode == 2
        assert (result.stdout + result.stderr).count("pip install casadi") == 1
        assert "Traceback" not in result.stderr


def test_loading_the_mission_does_not_import_casadi():
    script = "import sys, embodied_swarm as e; e.load_mission(sys.argv[1]); print([*sys.modules])"
    arguments = [sys.executable, "-c", script, MISSIONS / "carry.yaml"]
    modules = subprocess.check_output(arguments, env=environment(), text=True)
    assert "carry.step" in modules
    assert "casadi" not in modules


def test_a_child_process_returns_raises_or_is_reported_dead():
    assert in_child(partial(math.hypot, 3, 4)) == 5
    with pytest.raises(json.JSONDecodeError):
        in_child(partial(json.loads, "{"))
    with pytest.raises(ChildProcessError, match="ended with 3"):
        in_child(partial(sys.exit, 3))


CAR = {
    "margins": Margins.of(load(AHEAD).scene),
    "radius": 0.3,
    "max_speed": 0.5,
    "max_accel": 0.3,
    "max_turn_rate": 0.5,
}


@pytest.mark.parametrize(("max_reverse", "length"), [(0.3, 3.2), (0, 8.0)])
def test_a_car_parks_sideways_by_reversing_or_else_by_a_loop(max_reverse, length):
    motion = plan_solo(
        World(), Pose(0j), Pose(1j), max_reverse=max_reverse, min_turn_radius=0.8, **CAR
    )
    poses = integrate([0, 0, 0], motion.times, motion.speeds, motion.turn_rates)
    assert poses[:, :2] == pytest.approx(to_xy(motion.positions), abs=0.01)
    assert [*poses[-1, :2], wrap(poses[-1, 2])] == pytest.approx([0, 1, 0], abs=0.01)
    assert -max_reverse <= motion.speeds.min() <= motion.speeds.max() <= 0.5
    assert (0.8 * np.abs(motion.turn_rates) <= np.abs(motion.speeds) + 1e-9).all()
    assert np.abs(motion.turn_rates).max() <= 0.5
    assert np.abs(np.diff(motion.positions)).sum() < length


def test_a_car_with_no_route_is_a_named_error():
    world = load(
        {**AHEAD, "robots": MANOEUVRES["door of 0.9 m"]["robots"], "world": wall_with_door(0.5)}
    ).scene.world
    with pytest.raises(Infeasible, match="no route"):
        plan_solo(world, Pose(-2 + 0j), Pose(2 + 0j), max_reverse=0.3, min_turn_radius=0.8, **CAR)
