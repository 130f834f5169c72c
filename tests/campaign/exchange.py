"""The exchange engine: on every kind of constraint, and against the samples with many inputs."""

import numpy as np
import scipy.linalg

from . import cones
from .harness import assert_near
from .planted import solve

EXCHANGE = ("--engine", "exchange")


def kyp(trial):
    solve(trial, [cones.kyp_cone(trial)], *EXCHANGE)


def polynomial(trial):
    solve(trial, [cones.polynomial_cone(trial)], *EXCHANGE)


def mixed(trial):
    kinds = [cones.kyp_cone, cones.polynomial_cone, cones.lmi_cone, cones.vector_cone]
    others = trial.random.choice(kinds, trial.integer(1, 3))
    solve(trial, [make(trial) for make in [cones.kyp_cone, *others]], *EXCHANGE)


def many_inputs(trial):
    solve(trial, [cones.kyp_cone(trial, states=40, inputs=8)])


def symmetric_markov(trial):
    """With D = 0, a positive-real model has a symmetric CB. Here that alone fixes x."""
    m = trial.integer(2, 4)
    n, x = m + trial.integer(1, 10), trial.normal(m * (m - 1) // 2)
    turn, loss, b = trial.normal(n, n), trial.normal(n, n), trial.normal(n, m)
    a = turn - turn.T - loss @ loss.T / n - 0.1 * np.eye(n)

    def multiplier(c):
        return np.block([[np.zeros((n, n)), c.T], [c, np.zeros((m, m))]])

    terms = [multiplier(trial.normal(m, n)) for _ in x]
    constant, cost = multiplier(b.T) - np.tensordot(x, terms, 1), trial.normal(len(x))
    own = cones.kyp_entry(trial, a, b, False, None)(constant, terms)
    trial.solve(cost, [own], optimum=cost @ x, size=0.1 * abs(cost) @ abs(x))


def scaled_gain(trial):
    """The least gain over diagonal scalings of the other channels, by both engines."""
    pairs, m = trial.integer(1, 8), trial.integer(2, 5)
    omegas = 10 ** trial.random.uniform(-1, 2, pairs)
    decays = omegas * 10 ** trial.random.uniform(-3, -0.5, pairs)
    blocks = ([[-d, w], [-w, -d]] for d, w in zip(decays, omegas, strict=True))
    a, weights = scipy.linalg.block_diag(*blocks), np.repeat(np.sqrt(decays), 2)
    b, c = (weights[:, None] * trial.normal(2 * pairs, m) for _ in range(2))
    # Each mode's peak is below ‖b_k‖·‖c_k‖/decay, so the loop has a small gain.
    sizes = (np.linalg.norm(own.reshape(pairs, -1), axis=1) for own in (b, c))
    c *= 0.9 / np.sum(np.prod(list(sizes), axis=0) / decays)
    z, w = np.vstack([c, np.zeros((m, m))]).T, np.eye(2 * pairs + m)[-m:]
    terms = [np.outer(w[k], w[k]) - (k > 0) * np.outer(z[k], z[k]) for k in range(m)]
    constraint = {"type": "kyp", "time": "continuous", "A": a, "B": b}
    constraint |= {"M0": -np.outer(z[0], z[0]), "M": terms}
    sampled, exchanged = (
        trial.solve(np.eye(m)[0], [constraint], "--engine", engine)["objective"]
        for engine in ("primal-dual", "exchange")
    )
    assert_near(exchanged, sampled, sampled, "the exchange engine's objective")
