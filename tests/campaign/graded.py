"""Polynomials, LMIs and vector cones whose constant is larger by many orders where they do not
bind: far along the axis, or in a bound that is only a stand-in for none. Some margins are
smaller by as much."""

from dataclasses import replace

import numpy as np

from . import cones as broad
from .cones import kyp_cone, lmi_entry, polynomial_entry, rows_entry, vector_cone
from .planted import Cone, face, solve


def polynomial_cone(trial):
    """Each power has a weight. The terms hold the one that leads where it binds, and few others."""
    domain, band = trial.random.choice(["real", "imaginary"]), None
    length, m, complex_ = trial.integer(2, 5), trial.integer(1, 2), trial.chance(0.3)
    omega = trial.random.choice([-1, 1]) * 10 ** trial.random.uniform(-3, 1)
    if trial.chance(0.5):
        band = sorted(omega + abs(omega) * 10 ** trial.random.uniform(0, 3, 2) * [-1, 1])
    powers = (omega if domain == "real" else 1j * omega) ** np.arange(length)
    lead = 0 if trial.chance(0.6) else trial.integer(0, length - 1)
    shares = 10 ** trial.random.uniform(-4, 0, length)
    shares[lead] = 1
    weights = np.repeat(shares / abs(powers), m)
    vector = weights * np.kron(powers, trial.normal(m, complex_=True))
    slack, dual = face(trial, vector[:, None] / np.linalg.norm(vector), complex_)
    share, leading = trial.random.choice([0, 0.3, 0.7]), np.arange(length) == lead

    def draw():
        used = np.repeat(leading | (trial.random.random(length) < share), m)
        return trial.hermitian(length * m, complex_) * np.outer(used, used)

    def entry(constant, terms):
        constant, *terms = (np.outer(weights, weights) * t for t in (constant, *terms))
        return polynomial_entry(domain, length, m, band, graded=True)(constant, terms)

    # Along the dual, a term that is nearly parallel to it would be left as mere rounding.
    interior = np.diag(1.0 * np.repeat(leading, m))
    return Cone(slack, dual, interior, draw, entry, pivot=interior)


def lmi_cone(trial):
    """The dual is zero on some rows, and on all but one of them the constant is huge."""
    tight, loose, complex_ = trial.integer(1, 4), trial.integer(2, 6), trial.chance(0.3)
    order = tight + loose
    vectors = trial.normal(order, trial.integer(1, tight), complex_=complex_)
    vectors[tight:] = 0
    slack, dual = face(trial, vectors, complex_)
    sizes = np.append(np.zeros(tight + 1), huge(trial, loose - 1))
    entry = lmi_entry(trial.scales(order, 3))
    return Cone(
        slack + np.diag(sizes), dual, np.eye(order), lambda: trial.hermitian(order, complex_), entry
    )


def huge(trial, count):
    return 10 ** (trial.random.uniform(2, 14) * trial.random.uniform(0.7, 1, count))


def linear_cone(trial):
    """Of the rows that do not bind, one is near and the others are far."""
    tight, loose = trial.integer(1, 4), trial.integer(1, 8)
    slack = np.concatenate([np.zeros(tight), [1], huge(trial, loose)])

    entry = rows_entry("linear")
    return Cone(
        slack, 1.0 * (slack == 0), np.ones_like(slack), lambda: trial.normal(len(slack)), entry
    )


def equality_cone(trial):
    rows = trial.integer(1, 2)

    entry = rows_entry("equal")
    return Cone(
        np.zeros(rows), trial.normal(rows), np.zeros(rows), lambda: trial.normal(rows), entry
    )


def idle(trial, cone):
    """The same cone, far from binding."""
    return replace(cone, slack=cone.slack + huge(trial, 1) * cone.interior, dual=0 * cone.dual)


def some_cones(trial, kinds):
    cones = [make(trial) for make in trial.random.choice(kinds, trial.integer(1, 3))]
    spare = trial.random.choice([*kinds, vector_cone], trial.integer(0, 2))
    return cones + [idle(trial, make(trial)) for make in spare]


KINDS = [polynomial_cone, lmi_cone, linear_cone]


def engine(trial):
    return "--engine", trial.random.choice(["auto", "barrier"])


def polynomial(trial):
    solve(trial, [polynomial_cone(trial)], *engine(trial))


def kyp(trial):
    bounds = trial.random.choice([lmi_cone, linear_cone, vector_cone], trial.integer(1, 2))
    solve(trial, [kyp_cone(trial), *(idle(trial, make(trial)) for make in bounds)])


def conic(trial):
    solve(trial, some_cones(trial, [lmi_cone, linear_cone]))


def equalities(trial):
    solve(trial, [*some_cones(trial, [lmi_cone, linear_cone]), equality_cone(trial)])


def margins(trial):
    """Ordinary cones, and tiny margins that keep the variables' signs strict."""

    def signs(x):
        # A ray raises the first variable.
        slopes = np.sign(x) * np.append(x[0] > 0, trial.random.random(len(x) - 1) < 0.8)
        least = abs(slopes * x) / huge(trial, len(x))
        if trial.chance(0.5):
            return {"type": "linear", "G": -np.diag(slopes), "h": -least}
        return {
            "type": "lmi",
            "F0": -np.diag(least),
            "F": [np.diag(row) for row in np.diag(slopes)],
        }

    kinds = [kyp_cone, broad.polynomial_cone, broad.lmi_cone, vector_cone]
    cones = [make(trial) for make in trial.random.choice(kinds, trial.integer(1, 2))]
    solve(trial, cones, *engine(trial), extra=signs)


def boxes(trial):
    """Each variable has its own two bounds, of any size, and the optimum is at a corner."""
    count = trial.integer(1, 4)
    lo, hi = np.sort(
        trial.normal(2, count) * 10 ** trial.random.uniform(-12, 12, (2, count)), axis=0
    )
    cost = trial.normal(count) * trial.scales(count, 3)
    g, h = np.vstack([-np.eye(count), np.eye(count)]), np.append(-lo, hi)
    lmi = {"type": "lmi", "F0": np.diag(h), "F": [-np.diag(column) for column in g.T]}
    constraint = lmi if trial.chance(0.3) else {"type": "linear", "G": g, "h": h}
    x = np.where(cost > 0, lo, hi)
    trial.solve(cost, [constraint], optimum=cost @ x, size=abs(cost) @ abs(x))


def mixed(trial):
    solve(trial, some_cones(trial, KINDS), *engine(trial))


def zero(trial):
    solve(trial, some_cones(trial, KINDS), *engine(trial), question="zero")


def feasibility(trial):
    solve(trial, some_cones(trial, KINDS), *engine(trial), question="feasibility")
