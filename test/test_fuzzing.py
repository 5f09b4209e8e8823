import random

import pytest

from support.fuzzing import fuzz_messages, fuzz_missions
from support.scenes import load


@pytest.mark.slow
@pytest.mark.parametrize(("fuzz", "rounds"), [(fuzz_missions, 250), (fuzz_messages, 3000)])
def test_mutated_input_is_read_or_refused_by_name(fuzz, rounds):
    assert 0 < fuzz(random.Random(0), rounds) < rounds


def test_a_manoeuvre_of_ten_kilometres_is_refused_rather_than_planned():
    step = {"formation": {"planner": "optimal", "goal": [1e4, 0, 0]}}
    robots = [{"name": "a", "pose": [0, 0, 0]}, {"name": "b", "pose": [-1.2, 0, 0]}]
    (problem,) = load({"robots": robots, "steps": [step]}).problems()
    assert "one plan covers at most 500 m" in problem.cause
