"""Constraints that are singular at some frequency for every x, and bind there."""

from functools import partial

import numpy as np
import scipy.linalg

from . import cones


def positive_real(c):
    m, n = c.shape
    return np.block([[np.zeros((n, n)), c.T], [c, np.zeros((m, m))]])


def moved(trial, a, b, constant, terms):
    """The constraint in the variable 1/s or ±(1 + s)/(1 − s), which makes infinity finite."""
    (n, m), kind = b.shape, trial.integer(0, 2)
    flow, state = np.hstack([a, b]), np.eye(n, n + m)
    sign = (-1) ** kind
    ahead, now = (sign * (state + flow), state - flow) if kind else (state, flow)
    turn = np.linalg.inv(np.vstack([now, np.eye(n + m)[n:]]))
    top, (constant, *terms) = ahead @ turn, (turn.T @ own @ turn for own in (constant, *terms))
    return cones.kyp_entry(trial, top[:, :n], top[:, n:], kind > 0, None)(constant, terms)


def moved_markov(trial):
    """With D = 0, a positive-real model has a symmetric CB. Here that alone fixes x."""
    m = trial.integer(2, 4)
    n, x = m + trial.integer(1, 10), trial.normal(m * (m - 1) // 2)
    turn, loss, b = trial.normal(n, n), trial.normal(n, n), trial.normal(n, m)
    a = turn - turn.T - loss @ loss.T / n - 0.1 * np.eye(n)
    terms = [positive_real(trial.normal(m, n)) for _ in x]
    constant, cost = positive_real(b.T) - np.tensordot(x, terms, 1), trial.normal(len(x))
    own = moved(trial, a, b, constant, terms)
    trial.solve(cost, [own], optimum=cost @ x, size=0.1 * abs(cost) @ abs(x))


def floating_ports(trial):
    """The same with a feedthrough of low rank, whose kernel is no set of inputs."""
    free, m = trial.integer(1, 2), trial.integer(2, 3)
    n, x = m + free + trial.integer(1, 8), trial.normal(m * (m - 1) // 2)
    turn, loss, b = trial.normal(n, n), trial.normal(n, n), trial.normal(n, m + free)
    a, through = turn - turn.T - loss @ loss.T / n - 0.1 * np.eye(n), trial.normal(m + free, free)
    terms = [positive_real(trial.normal(m + free, n)) for _ in x]
    constant, cost = positive_real(b.T) - np.tensordot(x, terms, 1), trial.normal(len(x))
    constant[n:, n:] = through @ through.T
    pose = partial(moved, trial, a, b)
    own = (pose if trial.chance(0.5) else cones.kyp_entry(trial, a, b, False, None))(
        constant, terms
    )
    trial.solve(cost, [own], optimum=cost @ x, size=0.1 * abs(cost) @ abs(x))


def moved_lag(trial):
    """`Σ r_k/(s + p_k) + x/(s + p_0)`. With p_0 the fastest, infinity decides its sign."""
    n = trial.integer(2, 8)
    poles, residues = np.sort(10 ** trial.random.uniform(-1, 1, n))[::-1], trial.random.random(n)
    residues[0], turn = 0, scipy.linalg.qr(trial.normal(n, n))[0]
    constant, term = (positive_real(c[None] @ turn) for c in (residues, np.eye(n)[0]))
    own = moved(trial, -turn.T * poles @ turn, turn.T @ np.ones((n, 1)), constant, [term])
    trial.solve([1.0], [own], optimum=-residues @ poles / poles[0])


def forced_zero(trial):
    """`(1 ± cos ω)·(q(ω) + x)`, where q is least at that zero."""
    sign, weights = (-1) ** trial.integer(0, 1), trial.random.random(trial.integer(1, 6))
    zero, q = np.array([sign / 2, 1, sign / 2]), np.array([trial.random.uniform(0.5, 2)])
    least, power = q[0], np.ones(1)
    for weight in weights:
        power = np.convolve(power, zero)
        q = np.pad(q, 1) + weight * power
    constant = np.convolve(q, zero)[len(q) // 2 + 1 :]
    own = {"type": "polynomial", "domain": "circle", "C0": constant}
    trial.solve([1.0], [own | {"C": [np.pad(zero[1:], (0, len(constant) - 2))]}], optimum=-least)
