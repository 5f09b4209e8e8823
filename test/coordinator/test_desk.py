"""Requests from the network are untrusted text."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from embodied_swarm.coordinator.core import Coordinator
from embodied_swarm.coordinator.desk import MOST_WAITING, Desk
from embodied_swarm.mission.document import parse
from embodied_swarm.protocol.messages import Status
from support.jobs import idle_team
from support.scenes import load

MISSION = load(idle_team((0, 0), (2, 0)))
GOTO = "{goto: {goals: {r1: [1, 1]}}}"
BOMB = (
    "[&a [1,1,1,1,1,1,1,1,1,1],"
    + ",".join(f"&{b} [{','.join(['*' + a] * 10)}]" for a, b in zip("abcde", "bcdef", strict=True))
    + "]"
)


def statuses():
    return [Status(n, "idle", "", *robot.start, 0j) for n, robot in MISSION.scene.robots.items()]


def open_desk():
    coordinator = Coordinator(MISSION)
    coordinator.step(0.0, statuses())
    return coordinator, Desk(coordinator)


def ask(desk, topic, text):
    return desk.take(topic, text) or desk.answer_next()


def test_a_request_that_is_sent_again_runs_once_even_after_it_has_ended():
    coordinator, desk = open_desk()
    text = f"{{id: mine, step: {GOTO}}}"
    assert [desk.take("submit", text) for _ in range(3)] == [None] * 3
    assert (desk.answer_next().job.status, desk.has_work) == ("queued", False)
    assert ask(desk, "cancel", "mine").job.status == "cancelled"
    for again in (text, json.dumps({"id": "mine", "step": parse(GOTO, "").plain()}), "{id: mine}"):
        assert ask(desk, "submit", again).job.status == "cancelled"
    assert len(coordinator.state().jobs) == 1
    assert "another job has the id" in ask(desk, "submit", "{id: mine, step: rendezvous}").reason


@pytest.mark.parametrize(
    ("topic", "text", "cause"),
    [
        ("submit", "goto: {goals: {r3: [1, 1]}}", "no robot is named 'r3'"),
        ("submit", "goto: {goals: {r1: [.nan, 1]}}", "a finite number"),
        ("submit", "reshape: {to: places.csv}", "cannot name a file"),
        ("submit", "parallel: [reshape: {to: places.csv}]", "cannot name a file"),
        ("submit", "os:system: {}", "unknown step"),
        ("submit", "!!python/object/apply:os.getcwd []", "a step is one kind"),
        ("submit", "external: {autonomy: 5}", "cannot have autonomy"),
        ("submit", "x" * 32_001, "longer than 32,000"),
        ("submit", "[" * 9999, "nest"),
        ("submit", BOMB, "more than 10,000 values"),
        ("submit", f"{{id: step1, step: {GOTO}}}", "is not like step1"),
        ("submit", f"{{id: [1], step: {GOTO}}}", "an id is a word"),
        ("submit", "{id: lost}", "no job has the id 'lost'"),
        ("cancel", "lost", "no job has the id 'lost'"),
        ("request", "{join: r1}", "no step is running"),
        ("request", "{id: a, job: b, request: {join: r1}}", "job b is not running"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_request_is_refused_with_its_cause(topic, text, cause):
    coordinator, desk = open_desk()
    reply = ask(desk, topic, text)
    assert (reply.accepted, coordinator.state().jobs) == (False, ())
    assert cause in reply.reason


@given(st.sampled_from(["submit", "cancel", "request"]), st.text("{}[]:,-&*! idstepgo1r\n\0é"))
def test_any_text_gets_an_answer(topic, text):
    assert ask(open_desk()[1], topic, text).to == topic


def test_a_flood_is_refused_unread_and_a_cancel_does_not_wait_behind_it():
    _, desk = open_desk()
    ask(desk, "submit", f"{{id: first, step: {GOTO}}}")
    replies = [desk.take("submit", f"{{id: n{n}, step: {GOTO}}}") for n in range(MOST_WAITING + 1)]
    assert replies[:-1] == [None] * MOST_WAITING
    assert (replies[-1].id, "busy" in replies[-1].reason) == (f"n{MOST_WAITING}", True)
    assert desk.take("cancel", "first").job.status == "cancelled"


def test_a_long_queue_is_in_no_two_orders_running():
    coordinator, desk = open_desk()
    sizes = []
    for tick in range(1, 9):
        ask(desk, "submit", GOTO)
        sizes.append(coordinator.step(tick / 10, statuses())["r1"].checkpoint is not None)
    assert sizes[1:] == [True, False, True, False, True, False, True]
