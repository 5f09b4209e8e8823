"""Mutations of good inputs. Whatever comes of them must be a value or the one named error."""

import contextlib
import copy
import functools
import json

import yaml

from embodied_swarm import MissionError, load_mission
from embodied_swarm.mission.examples import example_missions
from embodied_swarm.protocol.wire import Inbox, Outbox, WireError
from embodied_swarm.sim.loop import Simulation
from support.scenes import ROOT, load

ODD = [
    None,
    True,
    0,
    -1,
    1,
    2.5,
    1e-12,
    1e6,
    1e308,
    10**400,
    float("nan"),
    float("-inf"),
    "",
    "w1",
    "tanker",
    "90deg",
    "\0",
    "é\ud800",
    "../" * 5,
    "x" * 5000,
    [],
    [[]],
    [0],
    [0, 0],
    [[0, 0]],
    [[0, 0]] * 3,
    ["w1"],
    {},
    {"a": 1},
    {"w1": []},
    {"w1": [0, 0]},
]


def mutate(random, plain):
    """`plain`, with one value replaced, removed, repeated or moved."""
    plain = copy.deepcopy(plain)
    slots, pending = [], [plain]
    while pending:
        holder = pending.pop()
        for key in holder if isinstance(holder, dict) else range(min(len(holder), 3)):
            slots.append((holder, key))
            if isinstance(holder[key], dict | list):
                pending.append(holder[key])
    (holder, key), (other, other_key) = random.choice(slots), random.choice(slots)
    choice = random.random()
    if choice < 0.15:
        del holder[key]
    else:
        holder[key] = copy.deepcopy(other[other_key] if choice < 0.35 else random.choice(ODD))
    return plain


def garble(random, text):
    at = random.randrange(len(text))
    return (
        text[:at]
        + random.choice([*"[]{}:,&*!|>'\"#%@`\t\n-?", "<<: ", "!!set ", "---\n", ""])
        + text[at + random.randrange(4) :]
    )


@functools.cache
def _examples():
    texts = [path.read_text() for path in example_missions().values()]
    # The optimal planner takes seconds for each mission that is checked.
    texts = [
        text.replace("../../worlds", str(ROOT / "worlds"))
        for text in texts
        if "planner:" not in text
    ]
    return texts, [yaml.safe_load(text) for text in texts]


def fuzz_missions(random, rounds):
    texts, plains = _examples()
    loaded = 0
    for _ in range(rounds):
        text = (
            garble(random, random.choice(texts))
            if random.random() < 0.3
            else json.dumps(mutate(random, random.choice(plains)))
        )
        try:
            with contextlib.suppress(MissionError):
                load(text).problems()
                loaded += 1
        except Exception as error:
            raise AssertionError(text) from error
    return loaded


def fuzz_messages(random, rounds):
    """Real messages of each example, mutated."""
    samples = []
    for path in example_missions().values():
        simulation = Simulation(load_mission(path))
        step = simulation.coordinator.step

        def listen(now, statuses, step=step):
            orders = step(now, statuses)
            samples.extend([*statuses[:1], *list(orders.values())[:1]])
            return orders

        simulation.coordinator.step = listen
        for _ in range(4):
            simulation.tick()
    read = 0
    for _ in range(rounds):
        message = random.choice(samples)
        sender = getattr(message, "name", "coordinator")
        text = Outbox(sender, "digest").wrap(message)
        text = (
            garble(random, text)
            if random.random() < 0.2
            else json.dumps(mutate(random, json.loads(text)))
        )
        try:
            with contextlib.suppress(WireError):
                Inbox(type(message), "digest", [sender]).read(text, 0.0)
                read += 1
        except Exception as error:
            raise AssertionError(text) from error
    return read
