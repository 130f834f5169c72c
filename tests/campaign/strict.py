"""Textbook problems whose inequalities are made strict by a margin of 1e-12 to 1e-4, on models
damped down to 1e-3. All are feasible, often far from where the margin suggests."""

import numpy as np
import scipy.linalg

from . import models
from .harness import assert_near


class Plant(models.Model):
    """A real and stable model in continuous time, with no feedthrough."""

    def __init__(self, trial):
        n, m = trial.integer(2, 5), trial.integer(1, 2)
        a = trial.normal(n, n)
        shift = np.linalg.eigvals(a).real.max() + 10 ** trial.random.uniform(-3, 0)
        self.a, self.b, self.c = a - shift * np.eye(n), trial.normal(n, m), trial.normal(m, n)
        self.d, self.discrete = 0, False
        self.margin = 10 ** trial.random.uniform(-12, -4)
        self.inputs = np.diag(np.append(np.zeros(n), np.ones(m)))
        self.outputs = scipy.linalg.block_diag(self.c.T @ self.c, np.zeros((m, m)))
        self.symmetric = symmetric_basis(n)

    def decay(self, p):
        return -self.a.T @ p - p @ self.a


def symmetric_basis(n):
    ones = (np.outer(np.eye(n)[i], np.eye(n)[j]) for i in range(n) for j in range(i + 1))
    return [one + one.T for one in ones]


def lmi(constant, terms):
    return {"type": "lmi", "F0": constant, "F": [(term + term.T) / 2 for term in terms]}


def bounded_real(trial):
    """The margin on the states adds outputs. It keeps P above the margin that P is given."""
    plant = Plant(trial)
    (n, m), margin = plant.b.shape, plant.margin
    terms = [
        np.block([[plant.decay(p), -p @ plant.b], [-plant.b.T @ p, np.zeros((m, m))]])
        for p in plant.symmetric
    ]
    floor = margin / (4 * np.linalg.norm(plant.a, 2))
    gain = lmi(-plant.outputs - margin * np.eye(n + m), [*terms, plant.inputs])
    sign = lmi(-floor * np.eye(n), [*plant.symmetric, np.zeros((n, n))])
    plant.c = np.vstack([plant.c, np.sqrt(margin) * np.eye(n)])
    expected = plant.peak(models.gain) ** 2 + margin
    trial.solve([0] * len(terms) + [1], [gain, sign], optimum=expected)


def multiplier(trial):
    """Outputs and inputs both have a weight, so the margin is the only constant. One is bounded."""
    plant, scale = Plant(trial), trial.scales(1, 4)[0]
    kyp = {"type": "kyp", "time": "continuous", "A": plant.a, "B": plant.b}
    kyp |= {"M0": -plant.margin * plant.inputs, "M": [-(scale**2) * plant.outputs, plant.inputs]}
    peak = (scale * plant.peak(models.gain)) ** 2
    cost, row, bound, expected = (
        ([0, 1], [-1, 0], -1, peak + plant.margin),
        ([-1, 0], [0, 1], 1, (plant.margin - 1) / peak),
    )[trial.integer(0, 1)]
    trial.solve(cost, [kyp, {"type": "linear", "G": [row], "h": [bound]}], optimum=expected)


def polynomial(trial):
    """The least lift that keeps a polynomial above the margin. An equality fixes its weight."""
    q = trial.normal(2 * trial.integer(1, 3) + 1) * trial.scales(1, 3)
    q[0], margin = abs(q[0]) + 1e-2 * abs(q).max(), 10 ** trial.random.uniform(-12, -4)
    one = np.eye(len(q))[0].reshape(-1, 1, 1)
    own = {"type": "polynomial", "domain": "real", "C0": -margin * one}
    own["C"] = [q[::-1].reshape(-1, 1, 1), one]
    weight = {"type": "equal", "G": [[1, 0]], "h": [1]}
    lowest = min(np.roots(np.polyder(q)).real, key=lambda t: np.polyval(q, t))
    size = np.polyval(abs(q), abs(lowest)) + margin
    trial.solve([0, 1], [own, weight], optimum=margin - np.polyval(q, lowest), size=size)


def lyapunov(trial):
    plant = Plant(trial)
    identity, basis = np.eye(len(plant.a)), plant.symmetric
    decay = lmi(-plant.margin * identity, map(plant.decay, basis))
    x = trial.solve([0] * len(basis), [decay, lmi(-identity, basis)])["x"]
    p = sum(weight * term for weight, term in zip(x, basis, strict=True))
    for value, bound in (p, 1), (plant.decay(p), plant.margin):
        lowest = np.linalg.eigvalsh(value)[0]
        assert_near(lowest, max(lowest, bound), np.linalg.norm(value), "the least eigenvalue")
