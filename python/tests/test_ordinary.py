"""Textbook LMIs from CVXPY, whose matrix variables are eliminated."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.linalg
import scipy.optimize

from kyplet.cvxpy import KYPLET

N = 9


def system(seed, time="continuous"):
    random = np.random.default_rng(seed)
    a = random.normal(size=(N, N))
    poles = np.linalg.eigvals(a)
    if time == "discrete":
        a *= 0.8 / abs(poles).max()
    else:
        a -= (poles.real.max() + 0.5) * np.eye(N)
    return a, random.normal(size=(N, 1)), random.normal(size=(1, N + 1))


def swept(a, b, cd, lo, hi, time="continuous"):
    """The largest squared gain on a band, from a grid and a local search."""

    def loss(omega):
        point = np.exp(1j * omega) if time == "discrete" else 1j * omega
        return -(abs(cd @ np.append(np.linalg.solve(point * np.eye(N) - a, b), 1)).item() ** 2)

    grid = np.linspace(lo, hi, 801)
    k = np.argmin([loss(omega) for omega in grid])
    around = grid[max(k - 1, 0)], grid[min(k + 1, 800)]
    found = scipy.optimize.minimize_scalar(loss, bounds=around, options={"xatol": 1e-10})
    return -min(found.fun, loss(grid[k]))


def solved(level, constraints):
    """The matrix variables, after a check of the point in CVXPY's own terms."""
    problem = cp.Problem(cp.Minimize(level), constraints)
    problem.solve(solver=KYPLET())
    assert problem.status == "optimal"
    assert all(np.max(own.violation()) <= 1e-7 * level.value for own in constraints)
    return [(own.order, own.eliminated) for own in problem.solver_stats.extra_stats.structure]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("time", "lo", "hi"),
    [
        ("continuous", 0.5, 1.5),
        ("continuous", -1, 1),
        ("continuous", 2, np.inf),
        ("discrete", 0.4, 1.1),
        ("discrete", 1.5, 2.5),
    ],
)
def test_hermitian_p_and_q_give_the_peak_gain_on_their_band(seed, time, lo, hi):
    a, b, cd = system(seed, time)
    p, q = (cp.Variable((N, N), hermitian=True) for _ in range(2))
    if time == "discrete":
        turn = np.exp(0.5j * (lo + hi))
        form = [[p, turn * q], [turn.conjugate() * q, -p - 2 * np.cos((hi - lo) / 2) * q]]
    elif hi == np.inf:
        form = [[0 * p, p + 1j * q], [p - 1j * q, -2 * lo * q]]
    else:
        form = [[-q, p + 0.5j * (lo + hi) * q], [p - 0.5j * (lo + hi) * q, -lo * hi * q]]
    k, level = np.block([[a, b], [np.eye(N, N + 1)]]), cp.Variable()
    lmi = k.T @ cp.bmat(form) @ k + cd.T @ cd - level * np.diag(np.arange(N + 1) == N)
    assert solved(level, [lmi << 0, q >> 0]) == [(N, True), (N, True)]
    assert np.isclose(level.value, swept(a, b, cd, lo, min(hi, 60), time), rtol=1e-6)


def bounded_real(p, level, seed):
    a, b, cd = system(seed)
    return cp.bmat([[a.T @ p + p @ a, p @ b], [b.T @ p, -level]]) + cd.T @ cd << 0


@pytest.mark.parametrize("seed", range(3))
def test_a_general_matrix_that_equals_its_transpose_is_a_matrix_variable(seed):
    p, level = cp.Variable((N, N)), cp.Variable((1, 1))
    assert solved(level, [p == p.T, p >> 0, bounded_real(p, level, seed)]) == [(N, True)]
    assert np.isclose(level.value, swept(*system(seed), 0, 20), rtol=1e-6)


def test_tied_variables_keep_the_certificate_of_infeasibility():
    p, level = cp.Variable((N, N)), cp.Variable((1, 1))
    bound = 0.99 * swept(*system(0), 0, 20)
    problem = cp.Problem(cp.Minimize(0), [p == p.T, bounded_real(p, level, 0), level <= bound])
    problem.solve(solver=KYPLET())
    assert problem.status == "infeasible"


def test_p_is_eliminated_beside_a_matrix_of_scalings():
    a, random = system(0)[0], np.random.default_rng(1)
    b, c = random.normal(size=(N, 4)), 0.03 * random.normal(size=(4, N))
    p, x, level = cp.Variable((N, N), symmetric=True), cp.Variable((3, 3), PSD=True), cp.Variable()
    left, right = (
        cp.bmat([[x, np.zeros((3, 1))], [np.zeros((1, 3)), last * np.eye(1)]])
        for last in (1, level)
    )
    lmis = [cp.bmat([[a.T @ p + p @ a + c.T @ left @ c, p @ b], [b.T @ p, -right]]) << 0]
    assert solved(level, lmis) == [(N, True), (3, False)]
    plain = cp.Problem(cp.Minimize(1 * level), lmis)
    assert np.isclose(float(level.value), plain.solve(solver=KYPLET(), detect=False), rtol=1e-6)


def test_a_large_problem_keeps_its_equality_and_ignores_what_no_constraint_sees():
    """P is diagonal in the modes, and the skew part of Y changes nothing."""
    n, rates = 30, np.linspace(1, 4, 30)
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(n, n)))[0]
    a, b = -turn * rates @ turn.T, turn[:, :3]
    p, y, level = cp.Variable((n, n), symmetric=True), cp.Variable((3, 3)), cp.Variable()
    closed = a @ p + b @ y @ b.T
    constraints = [closed + closed.T << level * np.eye(n), y >> 0, p >> 0, cp.trace(p) == 1]
    assert cp.Problem(cp.Minimize(level), constraints).solve(solver=KYPLET()) == pytest.approx(
        -2 / np.sum(1 / rates), rel=1e-7
    )


@pytest.mark.parametrize("time", ["continuous", "discrete"])
@pytest.mark.parametrize("has_level", [False, True])
def test_a_cost_on_a_hermitian_p_gives_the_riccati_solution(time, has_level):
    """The level scales the weight of the input, and its price takes it to its bound of one."""
    (a, _, _), random = system(0, time), np.random.default_rng(2)
    b = random.normal(size=(N, 3))
    roots = random.normal(size=(2, N, N)) + 1j * random.normal(size=(2, N, N))
    state, weight = (root @ root.conj().T / N for root in roots)
    p, level = cp.Variable((N, N), hermitian=True), cp.Variable() if has_level else cp.Constant(1)
    g, f = np.hstack([a, b]), np.eye(N, N + 3)
    storage = g.T @ p @ g - f.T @ p @ f if time == "discrete" else g.T @ p @ f + f.T @ p @ g
    lmi = storage + f.T @ state @ f + level * np.diag(np.arange(N + 3) >= N) >> 0
    problem = cp.Problem(cp.Maximize(cp.real(cp.trace(weight @ p))), [lmi, level <= 1])
    problem.solve(solver=KYPLET())
    best = getattr(scipy.linalg, f"solve_{time}_are")(a + 0j, b + 0j, state, np.eye(3) + 0j)
    assert problem.status == "optimal"
    assert problem.solver_stats.extra_stats.structure[0].eliminated
    assert problem.value == pytest.approx(np.trace(weight @ best).real, rel=1e-7)


@pytest.mark.parametrize("seed", range(4))
def test_p_and_q_are_found_where_one_row_dwarfs_the_others(seed):
    random, edge = np.random.default_rng(seed), 1.5
    poles, b = -random.uniform(0.5, 2, 3), random.uniform(0.5, 2, 3)
    turn = np.linalg.qr(random.normal(size=(3, 3)))[0]
    units = np.diag([1e5, 1, 1, 1])
    g, f = np.c_[turn * poles @ turn.T, turn @ b] @ units, np.eye(3, 4) @ units
    c = (turn @ b)[None] @ f
    p, q, level = *(cp.Variable((3, 3), symmetric=True) for _ in range(2)), cp.Variable()
    storage = g.T @ p @ f + f.T @ p @ g + edge**2 * f.T @ q @ f - g.T @ q @ g
    problem = cp.Problem(
        cp.Minimize(level), [storage + c.T @ c << level * np.diag([0, 0, 0, 1]), q >> 0]
    )
    # A sum of lags with positive weights peaks at zero.
    assert problem.solve(solver=KYPLET()) == pytest.approx(np.sum(b**2 / poles) ** 2, rel=1e-6)
    assert [own.eliminated for own in problem.solver_stats.extra_stats.structure] == [True, True]


def test_state_feedback_with_two_inputs_for_fifty_states_gives_the_regulator_cost():
    """Cholesky's factor of the Newton matrix is too rough for the last digits."""
    n, random = 50, np.random.default_rng(1)
    a, b = random.normal(size=(n, n)) / np.sqrt(n) - 0.5 * np.eye(n), random.normal(size=(n, 2))
    q, w = (cp.Variable((k, k), symmetric=True) for k in (n, 2))
    y = cp.Variable((2, n))
    closed = a @ q + b @ y
    lmis = [closed + closed.T + np.eye(n) << 0, cp.bmat([[w, y], [y.T, q]]) >> 0]
    problem = cp.Problem(cp.Minimize(cp.trace(q) + cp.trace(w)), lmis)
    problem.solve(solver=KYPLET())
    best = scipy.linalg.solve_continuous_are(a, b, np.eye(n), np.eye(2))
    assert (problem.status, problem.value) == ("optimal", pytest.approx(np.trace(best), rel=1e-7))
