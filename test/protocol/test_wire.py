import json
from dataclasses import dataclass, is_dataclass

import pytest

from embodied_swarm.behavior_api.registry import step_class, step_kinds
from embodied_swarm.motion.arrive import Arrive
from embodied_swarm.protocol.messages import (
    Checkpoint,
    KeptJob,
    KeptPart,
    LostRobot,
    Meeting,
    Order,
    Payload,
    Status,
)
from embodied_swarm.protocol.wire import Inbox, Outbox, WireError


@dataclass(frozen=True)
class Progress(Payload):
    queue: tuple[str, ...] | None
    meetings: tuple[Meeting, ...]


KEPT = KeptPart(Progress(("a",), (Meeting(1.0, "t", "w"),)), 1, None)
ORDER = Order(
    "run", 3, 0, Arrive(1 + 2j, None), (1j, 2 + 0j), (LostRobot("b", 3j, 0.5),), "",
    Checkpoint(4, 1.5, True, "", (), 0, None, (KeptJob("step1", "", 0.0, (KEPT,)),)),
)  # fmt: skip


def inbox(kind=Order):
    return Inbox(kind, "digest", ["a"])


def test_a_message_arrives_as_it_was_sent():
    assert inbox().read(Outbox("a", "digest").wrap(ORDER), 0.0) == ORDER


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"version":1', '"version":2', "version 2"),
        ('"digest"', '"other"', "another mission"),
        ('"from":"a"', '"from":"z"', "not in this mission"),
        ('"mode":"run"', '"mode":"fly"', "not a valid Order"),
        ("[1.0,2.0]", "[NaN,2.0]", "finite"),
        ("[1.0,2.0]", "[1.0]", "not a valid Order"),
        ('"arrive"', '"os.system"', "not a valid Order"),
        ('"serial":3', '"serial":"3"', "expected int"),
        ("}", "", "not JSON"),
    ],
)
def test_a_bad_message_is_refused_with_its_cause(old, new, cause):
    text = Outbox("a", "digest").wrap(ORDER)
    assert old in text
    with pytest.raises(WireError, match=cause):
        inbox().read(text.replace(old, new), 0.0)


def test_a_key_from_a_later_release_is_passed_over():
    plain = json.loads(Outbox("a", "digest").wrap(ORDER))
    plain["body"]["novelty"] = 1
    assert inbox().read(json.dumps(plain), 0.0) == ORDER


def test_a_stale_message_is_refused_even_after_its_sender_restarts():
    box, before, after = inbox(), Outbox("a", "digest"), Outbox("a", "digest")
    first, second = before.wrap(ORDER), before.wrap(ORDER)
    box.read(second, 0.0)
    with pytest.raises(WireError, match="older"):
        box.read(first, 0.1)
    with pytest.raises(WireError, match="two processes"):
        box.read(after.wrap(ORDER), 0.1)
    assert box.read(after.wrap(ORDER), 1.0) == ORDER
    with pytest.raises(WireError, match="older"):
        box.read(second, 5.0)


def test_a_robot_cannot_report_for_another():
    with pytest.raises(WireError, match="another robot"):
        inbox(Status).read(Outbox("a", "digest").wrap(Status("b", "idle", "", 0j, 0.0, 0j)), 0.0)


def test_every_built_in_payload_names_its_wire_tag():
    for kind in step_kinds():
        step_class(kind)
    ours = [
        each
        for each in Payload.kinds.values()
        if is_dataclass(each) and each.__module__.startswith("embodied_swarm.")
    ]
    assert len(ours) > 30
    assert [each for each in ours if each.__module__ in each.tag()] == []


def test_a_payload_that_names_no_tag_travels_under_its_own_path():
    @dataclass(frozen=True)
    class Hurry(Arrive):
        pass

    assert (Arrive.tag(), Hurry.tag()) == ("arrive", f"{__name__}.Hurry")
    order = Order("run", task=Hurry(1j))
    assert inbox().read(Outbox("a", "digest").wrap(order), 0.0) == order


def test_two_classes_cannot_share_a_tag():
    with pytest.raises(TypeError, match="Arrive has it"):

        class Impostor(Payload, tag="arrive"):
            pass
