"""Problems as textbooks pose them, on models as engineers write them: in companion form, as chains
of masses, and as ladder circuits in their own units. Each answer comes from a Riccati or Lyapunov
equation, a sweep or a closed form."""

import copy

import numpy as np
import scipy.linalg
import scipy.optimize
import scipy.signal

from . import models
from .harness import assert_lower_bound, assert_near
from .strict import lmi, symmetric_basis


def companion(trial):
    poles = -(10 ** trial.random.uniform(-1, 1, trial.integer(1, 3))).astype(complex)
    poles *= np.exp(1j * trial.random.uniform(0, 1.55, len(poles)))
    denominator = np.poly([*poles, *poles.conj()]).real
    return scipy.signal.tf2ss(trial.normal(trial.integer(1, 2 * len(poles))), denominator)[:3]


def masses(trial):
    """A force on the first mass, and the position or the velocity of any."""
    k = trial.integer(1, 4)
    links = np.eye(k) - np.eye(k, k=-1)
    stiffness = links.T @ np.diag(10 ** trial.random.uniform(-0.5, 0.5, k)) @ links
    damping = 10 ** trial.random.uniform(-2.5, 0) * stiffness
    a = np.block([[np.zeros((k, k)), np.eye(k)], [-stiffness, -damping]])
    return a, np.eye(2 * k)[:, [k]], np.eye(2 * k)[[trial.integer(0, 2 * k - 1)]]


def ladder(trial):
    """The impedance of an RLC ladder, which is passive and has no feedthrough."""
    n = trial.integer(2, 8)
    storage, losses = 10 ** trial.random.uniform(-1, 1, n), 10 ** trial.random.uniform(-2, 0, n)
    a = (np.eye(n, k=-1) - np.eye(n, k=1) - np.diag(losses)) / storage[:, None]
    return a, np.eye(n, 1) / storage[0], np.eye(1, n)


def dense(trial):
    n, m = trial.integer(2, 7), trial.integer(1, 2)
    a = trial.normal(n, n)
    shift = np.linalg.eigvals(a).real.max() + 10 ** trial.random.uniform(-2, 0)
    return a - shift * np.eye(n), trial.normal(n, m), trial.normal(m, n)


class Plant(models.Model):
    """A real and stable model with no feedthrough. The file has it in other units."""

    def __init__(self, trial, kinds=(companion, masses, ladder, dense), discrete=False):
        self.a, self.b, self.c = trial.random.choice(kinds)(trial)
        (self.n, self.m), self.d, self.discrete = self.b.shape, 0, discrete
        if discrete:
            step = 10 ** trial.random.uniform(-2, 0) / abs(np.linalg.eigvals(self.a)).max()
            self.a, self.b = scipy.linalg.expm(step * self.a), step * self.b
        self.rate = 1.0 if discrete else trial.scales(1, 9)[0]
        self.units = np.append(trial.scales(self.n, 2), np.ones(self.m))
        self.u, self.y = np.eye(self.n + self.m)[self.n :], self.c @ np.eye(self.n, self.n + self.m)

    def kyp(self, constant, terms, band=None, **more):
        top = self.rate * np.hstack([self.a, self.b]) * self.units / self.units[: self.n, None]
        m0, *rest = (np.outer(self.units, self.units) * (t + t.T) / 2 for t in (constant, *terms))
        own = {"type": "kyp", "time": "discrete" if self.discrete else "continuous"}
        own |= {"A": top[:, : self.n], "B": top[:, self.n :], "M0": m0, "M": rest}
        return own | more | ({"band": [self.rate * end for end in band]} if band else {})

    def decay(self, p):
        return -self.a.T @ p - p @ self.a


def feasible_if(condition):
    return "optimal" if condition else "infeasible"


def assert_objective(result, expected, size):
    """For an optimum that is not known beforehand. Some point attains `expected`."""
    assert_near(result["objective"], expected, size, "the objective")
    assert_lower_bound(result, expected, size)


def gain_bound(trial):
    """The bounded-real lemma, on a band or with the sign of P."""
    plant = Plant(trial, discrete=trial.chance(0.3))
    band = models.random_band(trial)
    more = {"P_psd": "negative"} if not band and trial.chance(0.5) else {}
    own = plant.kyp(-plant.y.T @ plant.y, [plant.u.T @ plant.u], band, **more)
    trial.solve([1], [own], optimum=plant.peak(models.gain, band) ** 2)


def small_gain(trial):
    """Whether a multiplier proves a bound that is a little above or below the gain."""
    plant = Plant(trial, discrete=trial.chance(0.3))
    excess = trial.random.choice([-1, 1]) * 10 ** trial.random.uniform(-4, -0.5)
    bound = ((1 + excess) * plant.peak(models.gain)) ** 2
    term = bound * plant.u.T @ plant.u - plant.y.T @ plant.y
    floor = {"type": "linear", "G": [[-1]], "h": [-trial.scales(1, 6)[0]]}
    trial.solve([0], [plant.kyp(0 * term, [term]), floor], status=feasible_if(excess > 0))


def regulator(trial):
    """The largest P of the Riccati inequality is the regulator's, also for an unstable plant."""
    plant = Plant(trial)
    plant.a = plant.a + trial.chance(0.5) * trial.random.uniform(0, 0.3) * np.eye(plant.n)
    q, r = plant.c.T @ plant.c + 0.1 * np.eye(plant.n), 10 ** trial.random.uniform(-2, 2)
    weights = scipy.linalg.block_diag(q, r * np.eye(plant.m))
    cost = -plant.rate * np.diag(plant.units[: plant.n] ** -2.0)
    p = scipy.linalg.solve_continuous_are(plant.a, plant.b, q, r * np.eye(plant.m))
    trial.solve([], [plant.kyp(weights, [], P_cost=cost)], optimum=-np.trace(p))


def positive_real(trial):
    """A passive model with no feedthrough is the nearest passive one to itself plus its dual."""
    plant = Plant(trial, [ladder])
    states = np.eye(plant.n, plant.n + 1)
    terms = [np.outer(row, plant.u) for row in states]
    target = plant.c[0] + 10 ** trial.random.uniform(-2, 0) * trial.normal(plant.n)
    g = -np.roll(np.eye(plant.n + 1), 1, axis=0)
    ball = {"type": "soc", "G": g, "h": np.append(0, -target)}
    own = plant.kyp(0 * terms[0], [*terms, 0 * terms[0]])
    result = trial.solve(np.eye(plant.n + 1)[-1], [own, ball])
    known, size = np.linalg.norm(target - plant.c[0]), plant.peak(models.gain)
    plant.c = np.array([result["x"][:-1]])
    assert_objective(result, np.linalg.norm(target - plant.c[0]), np.linalg.norm(target))
    assert_objective(result, min(result["objective"], known), np.linalg.norm(target))
    assert_near(0, max(0, plant.peak(models.deficit)), size, "the deficit")


def feedthrough(trial):
    """The least feedthrough that makes a model positive real."""
    plant = Plant(trial, discrete=trial.chance(0.3))
    own = plant.kyp(plant.y.T @ plant.u, [plant.u.T @ plant.u])
    trial.solve([1], [own], optimum=plant.peak(models.deficit), size=plant.peak(models.gain))


def nearest_constant(trial):
    """The constant that is nearest to a model in peak gain. A second input makes that an LMI."""
    plant = Plant(trial, [companion, masses, ladder], trial.chance(0.3))
    peak, twin = plant.peak(models.gain), copy.copy(plant)
    twin.b, twin.units = np.hstack([plant.b, 0 * plant.b]), np.append(plant.units, 1)
    u, v = np.eye(plant.n + 2)[plant.n :]
    y = np.append(plant.c, [0, 0])
    own = twin.kyp(2 * np.outer(v, y), [np.outer(u, u) + np.outer(v, v), -2 * np.outer(v, u)])
    result = trial.solve([1, 0], [own])

    def error(d):
        return plant.peak(lambda values: models.gain(values - d))

    assert_objective(result, error(result["x"][1]), peak)
    rivals = (error(result["x"][1] + peak * step) for step in (-1e-2, -1e-4, 1e-4, 1e-2))
    assert_objective(result, min(result["objective"], *rivals), peak)


def state_feedback(trial):
    """The least H2 cost of a state feedback, over its covariance X, Y = K·X, and W ⪰ K·X·Kᵀ."""
    plant = Plant(trial)
    n, m, r = plant.n, plant.m, 10 ** trial.random.uniform(-2, 2)
    a = plant.a + trial.chance(0.5) * trial.random.uniform(0, 0.3) * np.eye(n)
    q = plant.c.T @ plant.c + 0.1 * np.eye(n)
    basis, weights = symmetric_basis(n + m), scipy.linalg.block_diag(q, r * np.eye(m))
    flows = [-2 * np.hstack([a, plant.b]) @ term[:, :n] for term in basis]
    cost = [np.trace(weights @ term) for term in basis]
    p = scipy.linalg.solve_continuous_are(a, plant.b, q, r * np.eye(m))
    trial.solve(cost, [lmi(-np.eye(n), flows), lmi(0 * weights, basis)], optimum=np.trace(p))


def variance(trial):
    """The H2 norm, as the least trace of a P that satisfies Lyapunov's inequality."""
    plant = Plant(trial)
    basis, q = symmetric_basis(plant.n), plant.c.T @ plant.c
    cost = [np.trace(plant.b.T @ p @ plant.b) for p in basis]
    own = lmi(-q, map(plant.decay, basis))
    p = scipy.linalg.solve_continuous_lyapunov(plant.a.T, -q)
    trial.solve(cost, [own], optimum=np.trace(plant.b.T @ p @ plant.b))


def decay_rate(trial):
    """One step of the bisection for the fastest decay that a quadratic function proves."""
    plant = Plant(trial)
    excess = trial.random.choice([-1, 1]) * 10 ** trial.random.uniform(-3, 0)
    plant.a = plant.a - (1 - excess) * np.linalg.eigvals(plant.a).real.max() * np.eye(plant.n)
    basis, identity = symmetric_basis(plant.n), np.eye(plant.n)
    decay = lmi(-trial.chance(0.5) * identity, [plant.rate * plant.decay(p) for p in basis])
    trial.solve([0] * len(basis), [decay, lmi(-identity, basis)], status=feasible_if(excess > 0))


def unstable_gain(trial):
    """No bound on the gain has a P ⪰ I in the textbook LMI, if the plant is unstable."""
    plant = Plant(trial)
    (n, m), excess = plant.b.shape, 10 ** trial.random.uniform(-1, 0)
    plant.a = plant.a + (excess - np.linalg.eigvals(plant.a).real.max()) * np.eye(n)
    basis, top = symmetric_basis(n), np.hstack([plant.a, plant.b])
    terms = [-2 * np.eye(n + m, n) @ p @ top for p in basis]
    gain = lmi(-plant.y.T @ plant.y, [*terms, plant.u.T @ plant.u])
    cost = [0] * len(basis) + [int(trial.chance(0.7))]
    trial.solve(cost, [gain, lmi(-np.eye(n), [*basis, np.zeros((n, n))])], status="infeasible")


def completion(trial):
    """Parrott's least norm of a matrix with a free corner, under a cap and beside an idle slack."""
    p, q = trial.integer(2, 4), trial.integer(2, 4)
    known = trial.normal(p, q) * trial.scales(1, 3)
    known[-1, -1] = 0
    least = max(np.linalg.norm(known[:-1], 2), np.linalg.norm(known[:, :-1], 2))
    excess = trial.random.choice([-1, 1]) * 10 ** trial.random.uniform(-3, -0.5)
    ones, f0 = np.eye(p + q + 1), np.zeros((p + q + 1, p + q + 1))
    f0[:p, p:-1] = 2 * known
    terms = [np.outer(ones[p - 1], ones[-2]), np.diag(1 - ones[-1]), np.diag(ones[-1])]
    cap = {"type": "linear", "G": [[0, 1, 0]], "h": [(1 + excess) * least]}
    cost = [0, int(trial.chance(0.5)), int(trial.chance(0.5))]
    trial.solve(cost, [lmi((f0 + f0.T) / 2, terms), cap], status=feasible_if(excess > 0))


def least_value(trial):
    """The minimum of a polynomial with given roots, on the line, a half-line or an interval."""
    degree, scale = 2 * trial.integer(1, 5), trial.scales(1, 3)[0]
    roots = scale * trial.normal(degree) * 10 ** trial.random.uniform(0, 1, degree)
    q, (lo, hi) = np.poly(roots), np.sort(3 * scale * trial.normal(2))
    lo, hi = ((lo, hi), (lo, np.inf), (-np.inf, np.inf))[trial.integer(0, 2)]
    own = {"type": "polynomial", "domain": "real", "C0": q[::-1], "C": [-np.eye(degree + 1)[0]]}
    own["interval"] = [end if np.isfinite(end) else str(end) for end in (lo, hi)]
    points = np.clip(np.append(np.roots(np.polyder(q)).real, [-1e3 * scale, 1e3 * scale]), lo, hi)
    lowest = min(points, key=lambda t: np.prod(t - roots))
    expected, size = -np.prod(lowest - roots), np.polyval(abs(q), abs(lowest))
    trial.solve([-1], [own], optimum=expected, size=size)


def chebyshev(trial):
    """The monic polynomial that is least on an interval of length 4·r has the peak 2·rⁿ."""
    n, radius = trial.integer(1, 8), trial.scales(1, 2)[0]
    ends = 2 * radius * (np.array([-1, 1]) + trial.chance(0.5) * trial.random.uniform(0, 1))
    powers = np.eye(n + 1)
    start = powers[n] + trial.chance(0.5) * np.append(trial.normal(n), 0)
    sides = (
        {"type": "polynomial", "domain": "real", "interval": ends}
        | {"C0": sign * start, "C": [*(sign * powers[:n]), powers[0]]}
        for sign in (1, -1)
    )
    size = 2 * radius**n + 1e-2 * np.polyval(abs(start[::-1]), ends[1])
    trial.solve(powers[n], list(sides), optimum=2 * radius**n, size=size)


def linear_program(trial):
    """Small integers make it degenerate, and often infeasible or unbounded. HiGHS decides."""
    rows, count = trial.integer(1, 10), trial.integer(1, 6)
    g, h, cost = (trial.random.integers(-2, 3, shape) for shape in ((rows, count), rows, count))
    h = h + trial.integer(0, 1)
    feasible, found = (
        scipy.optimize.linprog(c, g, h, bounds=(None, None)) for c in (0 * cost, cost)
    )
    expected = "optimal" if found.success else "unbounded" if feasible.success else "infeasible"
    units, sizes = trial.scales(count, 4), trial.scales(rows, 4)
    g, h = sizes[:, None] * g * units, sizes * h
    own = {"type": "linear", "G": g, "h": h}
    own = lmi(np.diag(h), [-np.diag(column) for column in g.T]) if trial.chance(0.3) else own
    optimum, size = (found.fun, 1 + abs(found.fun)) if found.success else (None, None)
    trial.solve(cost * units, [own], status=expected, optimum=optimum, size=size)
