import random

import pytest

from fuzzing import fuzz_messages, fuzz_missions


@pytest.mark.slow
@pytest.mark.parametrize(("fuzz", "rounds"), [(fuzz_missions, 250), (fuzz_messages, 3000)])
def test_mutated_input_is_read_or_refused_by_name(fuzz, rounds):
    assert 0 < fuzz(random.Random(0), rounds) < rounds
