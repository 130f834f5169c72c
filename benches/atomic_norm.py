"""Denoises a line spectrum with SCS or Clarabel, as the usual SDP of the atomic norm.

    python3 atomic_norm.py SOLVER DATA.npz SECONDS

DATA holds the signal y and tau. The problem is to minimise |x - y|^2/2 + tau (t_0 + w)/2 subject to

    [Toeplitz(t), x; x', w] >= 0.

Each solver gets its best form: a real cone for a real signal, and for a complex one SCS's Hermitian
cone or, in Clarabel, the real embedding. One JSON object is printed, with the status, objective,
iterations and the solver's seconds. Clarabel is not started if its dense block would not fit.
"""

import argparse
import json
import os
import time
from dataclasses import dataclass
from pathlib import Path

import clarabel
import numpy as np
import scs
from numpy.typing import NDArray
from scipy import sparse

Array = NDArray[np.float64]
Complex = NDArray[np.complex128]

# kyplet's default, so that all solvers do the same job.
TOLERANCE = 1e-8

# Clarabel holds the square of the cone's dimension several times over, with indices.
CLARABEL_BYTES_PER_ENTRY = 40


@dataclass
class Model:
    """Minimise x'Px/2 + c'x + offset subject to sum_i x_i terms[i] >= 0."""

    p: sparse.csc_matrix
    c: Array
    offset: float
    terms: list[Complex]


def model(y: Complex, tau: float, units: list[complex]) -> Model:
    """The unknowns are t_0, w, the other entries of t, and x; `units` is 1, or 1 and j."""
    n = len(y)

    def term(rows: range, columns: range, unit: complex) -> Complex:
        matrix = np.zeros((n + 1, n + 1), np.complex128)
        matrix[rows, columns] = unit
        matrix[columns, rows] = np.conj(unit)
        return matrix

    last = range(n, n + 1)
    terms = [term(range(n), range(n), 1), term(last, last, 1)]
    terms += [term(range(k, n), range(n - k), u) for k in range(1, n) for u in units]
    free = len(terms)
    terms += [term(range(k, k + 1), last, u) for k in range(n) for u in units]
    data = [(np.conj(u) * value).real for value in y for u in units]
    c = np.concatenate([[tau / 2, tau / 2], np.zeros(free - 2), np.negative(data)])
    p = sparse.diags(np.concatenate([np.zeros(free), np.ones(len(data))]), format="csc")
    return Model(p, c, float(np.vdot(y, y).real) / 2, terms)


def packed(matrix: Complex, *, by_rows: bool, hermitian: bool) -> sparse.csc_matrix:
    """The lower triangle as one column, with the solvers' scaling."""
    order = len(matrix)
    i, j = np.tril_indices(order) if by_rows else np.triu_indices(order)[::-1]
    values = matrix[i, j] * np.where(i == j, 1, np.sqrt(2))
    parts = np.column_stack([values.real, values.imag])
    wanted = np.column_stack([np.ones(len(i), bool), (i != j) & hermitian])
    return sparse.csc_matrix(parts[wanted][:, None])


def with_scs(problem: Model, real: bool, cap: float) -> tuple[str, float, int, float]:
    """The status, objective, iterations and seconds."""
    columns = [packed(term, by_rows=False, hermitian=not real) for term in problem.terms]
    a = -sparse.hstack(columns, format="csc")
    data = {"P": problem.p, "A": a, "b": np.zeros(a.shape[0]), "c": problem.c}
    cone = {"s" if real else "cs": [len(problem.terms[0])]}
    options = {"eps_abs": TOLERANCE, "eps_rel": TOLERANCE, "time_limit_secs": cap}
    start = time.perf_counter()
    info = scs.SCS(data, cone, verbose=False, **options).solve()["info"]
    return info["status"], info["pobj"], info["iter"], time.perf_counter() - start


def with_clarabel(problem: Model, real: bool, cap: float) -> tuple[str, float, int, float]:
    """The status, objective, iterations and seconds."""
    order = len(problem.terms[0]) * (1 if real else 2)
    needed = CLARABEL_BYTES_PER_ENTRY * (order * (order + 1) // 2) ** 2
    if needed > os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2:
        return f"needs about {needed / 1e9:.0f} GB", 0.0, 0, cap
    whole = (t if real else np.block([[t.real, -t.imag], [t.imag, t.real]]) for t in problem.terms)
    a = -sparse.hstack([packed(t, by_rows=True, hermitian=False) for t in whole], format="csc")
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.time_limit = False, cap
    settings.max_threads = int(os.environ.get("OMP_NUM_THREADS", "0"))
    cones = [clarabel.PSDTriangleConeT(order)]
    start = time.perf_counter()
    solver = clarabel.DefaultSolver(problem.p, problem.c, a, np.zeros(a.shape[0]), cones, settings)
    result = solver.solve()
    status = str(result.status).lower()
    return status, result.obj_val, result.iterations, time.perf_counter() - start


def main() -> None:
    """Runs the command."""
    solvers = {"SCS": with_scs, "Clarabel": with_clarabel}
    parser = argparse.ArgumentParser(description="Denoise a line spectrum with a generic solver.")
    parser.add_argument("solver", choices=solvers)
    parser.add_argument("data", type=Path, help="an npz archive with y and tau")
    parser.add_argument("seconds", type=float, help="the solver's time limit")
    arguments = parser.parse_args()
    with np.load(arguments.data) as data:
        y, tau = data["y"].ravel().astype(np.complex128), float(data["tau"].item())
    real = not y.imag.any()
    problem = model(y, tau, [1] if real else [1, 1j])
    status, value, iterations, seconds = solvers[arguments.solver](problem, real, arguments.seconds)
    objective = value + problem.offset if status == "solved" else None
    keys = ("status", "objective", "iterations", "seconds")
    print(json.dumps(dict(zip(keys, (status, objective, iterations, seconds), strict=True))))


if __name__ == "__main__":
    main()
