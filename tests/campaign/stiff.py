"""Problems that are decided far from a slow pole or a sharp resonance, where the function is
smaller by many orders than beside it."""

import numpy as np
import scipy.linalg

from . import models
from .cones import kyp_entry, lmi_cone, vector_cone
from .models import point
from .planted import Cone, face, solve


def dynamics(trial, n, complex_, discrete):
    """A in modal form, which holds a decay of 1e-7 exactly enough."""
    blocks = []
    while (left := n - sum(map(len, blocks))) > 0:
        decay = 10 ** trial.random.uniform(-7, 0.5)
        omega = trial.random.uniform(0.05, 3) if trial.chance(0.6) else 10 * decay
        if complex_:
            blocks.append(np.array([[-decay + 1j * omega]]))
        elif left > 1 and trial.chance(0.4):
            blocks.append(np.array([[-decay, omega], [-omega, -decay]]))
        else:
            blocks.append(np.array([[-decay]]))
    return scipy.linalg.block_diag(*(map(scipy.linalg.expm, blocks) if discrete else blocks))


def cone(trial):
    """Its terms act on the inputs and on some of the states, often on none."""
    n, m = trial.integer(1, 8), trial.integer(1, 3)
    complex_, discrete = trial.chance(0.2), trial.chance(0.4)
    a, b = dynamics(trial, n, complex_, discrete), trial.normal(n, m, complex_=complex_)
    band = [trial.random.uniform(-2, 0), trial.random.uniform(1, 3)] if trial.chance(0.3) else None
    omega, u = trial.random.uniform(*(band or (-3, 3))), trial.normal(m, complex_=True)
    vector = np.append(np.linalg.solve(point(omega, discrete) * np.eye(n) - a, b @ u), u)
    slack, dual = face(trial, vector[:, None] / np.linalg.norm(vector), complex_)
    share = trial.random.choice([0, 0.3, 0.7])

    def draw():
        used = np.append(trial.random.random(n) < share, np.ones(m))
        return trial.hermitian(n + m, complex_) * np.outer(used, used)

    interior = np.diag(np.append(np.zeros(n), np.ones(m)))
    return Cone(slack, dual, interior, draw, kyp_entry(trial, a, b, discrete, band))


def some_cones(trial):
    others = trial.random.choice([cone, lmi_cone, vector_cone], trial.integer(0, 2))
    return [make(trial) for make in [cone, *others]]


def kyp(trial):
    solve(trial, [cone(trial)])


def mixed(trial):
    solve(trial, some_cones(trial))


def zero(trial):
    solve(trial, some_cones(trial), question="zero")


def feasibility(trial):
    solve(trial, some_cones(trial), question="feasibility")


def norm(trial):
    models.norm(trial, dynamics)


def passivity(trial):
    """Collocated ports make each resonance passive, so the margin is decided elsewhere."""
    model = models.Model(trial, "stable", True, dynamics)
    model.c = model.b.conj().T @ model.a if model.discrete else model.b.conj().T
    result = trial.run("passivity", model.write(trial))
    model.assert_peak(models.deficit, -result["margin"], result["worst_frequency"])
