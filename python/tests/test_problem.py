"""Every type of constraint, what a solution gives, and pickling."""

import pickle

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose

import kyplet
from kyplet import Equal, Kyp, Linear, Lmi, LowRank, Polynomial, Problem, Soc

OUTPUT, INPUT = np.diag([1, 0]), np.diag([0, 1])
HERMITIAN = np.array([[1, 2j], [-2j, 1]])


def again(value):
    """Pickled with its arrays apart, which come back unaligned, as they may from a network."""
    apart = []
    data = pickle.dumps(value, protocol=5, buffer_callback=apart.append)
    return pickle.loads(data, buffers=[memoryview(b" " + part.raw())[1:] for part in apart])


@pytest.mark.parametrize(
    ("cost", "constraints", "objective"),
    [
        ([1], [Kyp(-1, 1, -OUTPUT, [INPUT], P_psd="negative")], 1),
        ([1], [Kyp(0.5, 1, LowRank([1, 0], [-1]), {0: INPUT}, time="discrete")], 4),
        ([1], [Kyp(-2, 2, -OUTPUT, [INPUT], E=2, band=(-1, 2), outside=True)], 0.5),
        ([1], [Kyp(-1 + 2j, 1, -OUTPUT, [scipy.sparse.csc_array(INPUT)], band=(-np.inf, 0))], 0.2),
        ([1], [Polynomial("circle", [0, 1j], [[1]], interval=(0, np.pi / 6))], 1),
        ([1], [Polynomial("real", [0, -2, 1], np.array([[1.0]]))], 1),
        ([1], [Polynomial("real", [0, 0, 1], [[1]], basis="chebyshev", interval=(-1, 1))], 1),
        ([1], [Polynomial("circle", [None, np.diag([1, 2])], [[np.eye(2)]])], 4),
        ([1], [Lmi(-HERMITIAN, [np.eye(2)])], 3),
        ([1, 0], [Lmi(scipy.sparse.coo_array(-HERMITIAN), [np.eye(2), None])], 3),
        ([1, 2], [Linear(-np.eye(2), [0, 0]), Equal([1, 1], 3)], 3),
        ([1], [Soc([-1, 0, 0], [0, 3, 4])], 5),
    ],
)
def test_each_type_of_constraint_solves_verifies_and_pickles(cost, constraints, objective):
    problem = Problem(cost, constraints)
    for copy in problem, again(problem):
        solution = kyplet.solve(copy)
        assert (solution.status, solution.objective) == ("optimal", pytest.approx(objective))
        assert copy.verify(solution).feasible
        assert not copy.verify(solution.x - 0.1).feasible
        assert_allclose(again(solution).dual(0), solution.dual(0))


def test_the_certificate_proves_the_answer(family):
    a, b, m0, m, cost = family(30)
    solution = Problem(cost, [Kyp(a, b, m0, m, time="discrete")]).solve()
    assert solution.objective == pytest.approx(-17.636947918, rel=1e-8)
    for copy in again(solution), solution:
        p, z, ahead, now = copy.P(0), copy.dual(0), np.hstack([a, b]), np.eye(30, 31)
        lmi = m0 + np.tensordot(copy.x, m, 1) + ahead.T @ p @ ahead - now.T @ p @ now
        assert np.linalg.eigvalsh(lmi)[0] > -1e-6
        assert_allclose(np.tensordot(m, z), cost, atol=1e-6)
        assert copy.Q(0) is None and len(copy.active_frequencies(0)) > 0


def test_a_cost_on_p_counts():
    solution = Problem([0], [Kyp(-1, 1, np.eye(2), [None], P_cost=1), Equal(1, 0)]).solve()
    assert solution.objective == pytest.approx(-1 - np.sqrt(2))
    assert solution.P(0).item() == pytest.approx(solution.objective)


def test_squares_add_up_to_the_polynomial():
    solution = Problem([1], [Polynomial("real", [0, -2, 1], [[1]])]).solve()
    total = sum(
        np.polyval(square.weight[::-1], 3) * np.sum(abs(np.polyval(square.factor[::-1], 3)) ** 2)
        for square in solution.sum_of_squares(0)
    )
    assert total == pytest.approx(4, rel=1e-6)


def test_changes_reach_the_next_solve_and_the_pickle_and_nothing_else():
    m0 = -OUTPUT.astype(float)
    constraint = Kyp(-1, 1, m0, [INPUT])
    problem = Problem([1], [constraint])
    m0[:] = np.nan
    first = problem.solve()
    problem.set_cost([3])
    problem.set_multiplier(0, -2 * OUTPUT, [INPUT])
    assert [problem.solve().objective, again(problem).solve().objective] == pytest.approx([6, 6])
    assert first.objective == pytest.approx(1)
    assert again(Problem([1], [constraint])).solve().objective == pytest.approx(1)


def test_an_infeasible_problem_has_duals_but_no_p():
    solution = Problem([1], [Kyp(-1, 1, -OUTPUT, [INPUT]), Linear(1, 0.5)]).solve()
    for copy in again(solution), solution:
        assert (copy.status, copy.objective) == ("infeasible", np.inf)
        assert -copy.dual(0)[0, 0] + 0.5 * copy.dual(1)[0] == pytest.approx(-1)
        with pytest.raises(kyplet.UnavailableError, match="infeasible"):
            copy.P(0)
