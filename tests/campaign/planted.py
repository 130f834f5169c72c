"""Problem files whose answer is known because it was chosen first.

Each constraint is a cone with a slack and a dual point that are complementary. A constraint is
described by flat vectors, so one recipe makes any mixture optimal, infeasible or unbounded.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np


@dataclass
class Cone:
    # A point on the boundary, a dual point orthogonal to it, and an interior point.
    slack: np.ndarray
    dual: np.ndarray
    interior: np.ndarray
    # Draws a coefficient.
    draw: Callable
    # The file's entry for a constant and a list of coefficients.
    entry: Callable
    band: list | None = None
    # The direction in which coefficients are made blind to the dual; by default, the dual's own.
    pivot: np.ndarray | None = None

    def resolves(self):
        """How many random coefficients differ on the band by over 1e-6. With more than that,
        rounding the data would move the optimum, and no answer could be called right."""
        half = (self.band[1] - self.band[0]) / 2 if self.band else 0.5
        return 1 + int(np.log(1e-6) / np.log(half))


def inner(a, b):
    return np.vdot(a, b).real


def face(trial, vectors, complex_):
    """A semidefinite slack that annihilates the vectors, and a dual made of them."""
    dual = vectors @ vectors.conj().T
    span = vectors if complex_ else np.hstack([vectors.real, vectors.imag])
    root = trial.normal(len(dual), trial.integer(1, len(dual)), complex_=complex_)
    # Least squares would leave an error of 1e-2 where the vectors are dependent but for rounding.
    basis, values, _ = np.linalg.svd(span, full_matrices=False)
    basis = basis[:, values > 1e-14 * values[0]]
    root -= basis @ (basis.conj().T @ root)
    root[abs(root) < 1e-12] = 0
    return root @ root.conj().T, dual if complex_ else dual.real


def solve(trial, cones, *flags, question=None, extra=None):
    """`question` is "zero" for an optimum at x = 0, or "feasibility" to ask, with no cost, for a
    point that is slightly better or worse than the optimum. `extra` makes, from the optimal x, one
    more constraint that changes nothing."""
    count = min(trial.integer(1, 6), max(cone.resolves() for cone in cones))
    terms = [[cone.interior] + [cone.draw() for _ in range(count - 1)] for cone in cones]
    if count > 2 and trial.chance(0.2):
        for own in terms:
            own[-1] = own[1] * trial.chance(0.5)
    if len(cones) > 1 and trial.chance(0.4):
        # Some variables are absent from the later cones, exactly or but for rounding.
        absent = trial.random.choice([0, 1e-17])
        for own in terms[1:]:
            own[:] = [absent * term if trial.chance(0.4) else term for term in own]
    x, kind = trial.normal(count), trial.random.choice(3, p=[0.7, 0.2, 0.1])
    if question:
        x, kind = x * (question != "zero"), 0
    slacks = [cone.slack for cone in cones]
    if kind == 1:
        # The first dual is blind to every coefficient, and negative on the constant.
        dual = cones[0].dual / np.linalg.norm(cones[0].dual)
        pivot = dual if cones[0].pivot is None else cones[0].pivot / inner(dual, cones[0].pivot)
        # What is left of a term that nearly cancels is blind only after a second pass.
        for _ in range(2):
            terms[0] = [term - inner(dual, term) * pivot for term in terms[0]]
        for term in terms[0]:
            term[abs(term) < 1e-13] = 0
        slacks[0] = slacks[0] - pivot
    cost = sum(
        np.array([inner(cone.dual, term) for term in own])
        for cone, own in zip(cones, terms, strict=True)
    )
    if kind == 2:
        cost[0] = -1.0
    units, worth = trial.scales(count, 6), trial.scales(1, 6)[0]
    constraints = []
    for cone, own, slack, size in zip(
        cones, terms, slacks, trial.scales(len(cones), 6), strict=True
    ):
        constant = slack - sum(weight * term for weight, term in zip(x, own, strict=True))
        scaled = [size * unit * term for unit, term in zip(units, own, strict=True)]
        constraints.append(cone.entry(size * constant, scaled))
    constraints += [extra(x / units)] if extra else []
    objective = worth * units * cost
    size = abs(cost) @ (np.ones(count) if question == "zero" else abs(x))
    if question == "feasibility":
        kind = trial.integer(0, 1)
        bound = worth * (cost @ x + (1e-3, -1e-3)[kind] * size)
        constraints.append({"type": "linear", "G": [objective], "h": [bound]})
        objective = np.zeros(count)
    status = ("optimal", "infeasible", "unbounded")[kind]
    optimum = worth * (cost @ x) if kind == 0 and question != "feasibility" else None
    trial.solve(objective, constraints, *flags, status=status, optimum=optimum, size=worth * size)
