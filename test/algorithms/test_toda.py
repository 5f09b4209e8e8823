import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

from embodied_swarm.algorithms.toda import double_bracket_flow, toda_flow


def jacobi(b, a):
    return np.diag(b) + np.diag(a, 1) + np.diag(a, -1)


def test_the_sorter_gives_the_thesis_figure_6_2():
    b, _ = toda_flow([3, 1, 6, 2], 0.001, step=0.005, steps=3500)
    assert b[-1].round(3).tolist() == [6.088, 2.976, 1.999, 0.937]


@given(st.permutations(range(4)))
def test_the_ideal_flow_keeps_the_spectrum_and_sorts_it(values):
    start = jacobi(np.array(values, dtype=float), [0.1] * 3)
    flow = double_bracket_flow(start, [1, 2, 3, 4], [1, 5, 25])
    spectrum = np.linalg.eigvalsh(start)
    assert np.abs(np.linalg.eigvalsh(flow) - spectrum).max() < 1e-8
    assert np.diag(flow[-1]) == pytest.approx(spectrum, abs=1e-6)


def test_a_full_matrix_is_diagonalised_in_the_order_of_the_weights():
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4)))[0]
    end = double_bracket_flow(turn.T @ np.diag([1, 2, 4, 7]) @ turn, [3, 1, 4, 2], 30)[0]
    assert np.abs(end - np.diag([4, 1, 7, 2])).max() < 1e-7


def test_both_forms_agree_with_the_closed_form_by_qr():
    b, a = [3.0, 1.0, 6.0, 2.0], [0.3, 0.2, 0.5]
    q, r = np.linalg.qr(expm(jacobi(b, a)))
    q = q * np.sign(np.diag(r))
    exact = q.T @ jacobi(b, a) @ q
    assert np.abs(double_bracket_flow(jacobi(b, a), [4, 3, 2, 1], 1)[0] - exact).max() < 1e-8
    values, couplings = toda_flow(b, a, step=2e-4, steps=5000)
    assert np.abs(jacobi(values[-1], couplings[-1]) - exact).max() < 0.01


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: toda_flow([1, 2], [1, 1]), "n − 1"),
        (lambda: toda_flow([0, 1e4], step=1), "too long"),
        (lambda: double_bracket_flow([[0, 1], [2, 0]], [1, 2], 1), "symmetric"),
        (lambda: double_bracket_flow(np.eye(2), [1, 2], [2, 1]), "rise"),
    ],
)
def test_nonsense_is_refused(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
