"""Textbook LMIs from CVXPY: kyplet beside the generic solvers, and beside CVXPY's own compilation.

    KYPLET_DATA=path/to/data python benches/ordinary_lmis.py [--tol T] [--no-peers] [ROW ...]

Times are processor seconds on one thread, and otherwise seconds on the clock.
"""

import argparse
import os
import resource
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.io
import scipy.sparse
import scipy.stats
from cvxpy.atoms.affine.bmat import bmat
from cvxpy.atoms.affine.reshape import reshape
from cvxpy.atoms.affine.trace import trace
from cvxpy.atoms.affine.vstack import vstack

import kyplet
from kyplet.cvxpy import KYPLET


def family(n: int, is_continuous: bool = False) -> cp.Problem:
    """Liu and Vandenberghe's random family. In discrete time CVXPY stores n⁴/2 coefficients. The
    Cayley transform gives the same problem in continuous time, with 2n³."""
    random = np.random.default_rng(0)
    g, f = scipy.stats.ortho_group.rvs(n + 1, random_state=random)[:n], np.eye(n, n + 1)
    terms = random.normal(size=(n // 5, n + 1, n + 1)) / np.sqrt(2 * n)
    terms, root = terms + terms.transpose(0, 2, 1), random.normal(size=(n + 1, n + 1))
    cost, constant = np.trace(terms, axis1=1, axis2=2), np.eye(n + 1) + root @ root.T / n
    x, p = cp.Variable(n // 5), cp.Variable((n, n), symmetric=True)
    if is_continuous:
        # The LMI is even in g. This sends the one of ±1 that is further from a pole to infinity.
        g = min(g, -g, key=lambda own: np.linalg.cond((own + f)[:, :n]))
        turn = np.linalg.inv(np.vstack([g + f, np.eye(1, n + 1, n)]))
        terms, constant, ab = turn.T @ terms @ turn, turn.T @ constant @ turn, (g - f) @ turn / 2
        half = vstack([p @ ab, np.zeros((1, n + 1))])
        storage = half + half.T
    else:
        storage = g.T @ p @ g - f.T @ p @ f
    m = reshape(terms.reshape(n // 5, -1).T @ x, (n + 1, n + 1), order="F")
    return cp.Problem(cp.Minimize(cost @ x), [constant + m + storage >> 0])


def bounded_real(a: Any, b: Any, c: Any) -> cp.Problem:
    (n, m), outputs = b.shape, c.shape[0]
    p, gain = cp.Variable((n, n), symmetric=True), cp.Variable()
    lmi = bmat(
        [
            [a.T @ p + p @ a, p @ b, c.T],
            [b.T @ p, -gain * np.eye(m), np.zeros((m, outputs))],
            [c, np.zeros((outputs, m)), -gain * np.eye(outputs)],
        ]
    )
    return cp.Problem(cp.Minimize(gain), [lmi << 0, p >> 0])


def model(name: str) -> cp.Problem:
    found = scipy.io.loadmat(Path(os.environ["KYPLET_DATA"]) / "models" / f"{name}.mat")
    a, b, c = (scipy.sparse.csr_array(found[key].astype(float)).toarray() for key in "ABC")
    return bounded_real(a, b, c)


def plant(n: int, shift: float) -> tuple[Any, Any, Any]:
    random = np.random.default_rng(1)
    a = random.normal(size=(n, n)) / np.sqrt(n) - shift * np.eye(n)
    return a, random.normal(size=(n, n // 5)), random


def dense_model(n: int) -> cp.Problem:
    a, b, random = plant(n, 1.2)
    return bounded_real(a, b[:, :2], random.normal(size=(2, n)))


def state_feedback(n: int) -> cp.Problem:
    """The least variance of the states and the inputs, by the gain `Y·Q⁻¹`."""
    a, b, _ = plant(n, 0.5)
    m = b.shape[1]
    q, w = (cp.Variable((k, k), symmetric=True) for k in (n, m))
    y = cp.Variable((m, n))
    closed = a @ q + b @ y
    lmis = [closed + closed.T + np.eye(n) << 0, bmat([[w, y], [y.T, q]]) >> 0]
    return cp.Problem(cp.Minimize(trace(q) + trace(w)), lmis)


def stabilise(n: int) -> cp.Problem:
    """Any gain `Y·Q⁻¹` that makes the loop stable."""
    a, b, _ = plant(n, 0.5)
    q, y = cp.Variable((n, n), symmetric=True), cp.Variable((b.shape[1], n))
    closed = a @ q + b @ y
    return cp.Problem(cp.Minimize(1), [closed + closed.T + np.eye(n) << 0, q >> np.eye(n)])


def vertices(n: int) -> cp.Problem:
    a, _, random = plant(n, 1.5)
    p = cp.Variable((n, n), symmetric=True)
    corners = a + 0.2 * random.normal(size=(4, n, n)) / np.sqrt(n)
    lmis = [own.T @ p + p @ own + np.eye(n) << 0 for own in corners]
    return cp.Problem(cp.Minimize(trace(p)), [*lmis, p >> 0])


def gain_by_feedback(n: int) -> cp.Problem:
    """The least gain from a disturbance on every state to the states and the inputs."""
    a, b, _ = plant(n, 0.5)
    m = b.shape[1]
    q, y, gain = cp.Variable((n, n), symmetric=True), cp.Variable((m, n)), cp.Variable()
    closed, outputs = a @ q + b @ y, vstack([q, y])
    lmi = bmat(
        [
            [closed + closed.T, np.eye(n), outputs.T],
            [np.eye(n), -gain * np.eye(n), np.zeros((n, n + m))],
            [outputs, np.zeros((n + m, n)), -gain * np.eye(n + m)],
        ]
    )
    return cp.Problem(cp.Minimize(gain), [lmi << 0, q >> 0])


# Each row's problem, and the generic solvers that are fastest on it.
ROWS: dict[str, tuple[Callable[[], cp.Problem], list[str]]] = {
    "family-70": (lambda: family(70), []),
    "family-200": (lambda: family(200, is_continuous=True), []),
    "dense-200": (lambda: dense_model(200), []),
    "CDplayer": (lambda: model("CDplayer"), []),
    "heat-cont": (lambda: model("heat-cont"), []),
    "iss": (lambda: model("iss"), []),
    "feedback-60": (lambda: state_feedback(60), ["CVXOPT"]),
    "stabilise-60": (lambda: stabilise(60), []),
    "vertices-60": (lambda: vertices(60), ["CVXOPT"]),
    "gain-30": (lambda: gain_by_feedback(30), ["CLARABEL"]),
    "feedback-120": (lambda: state_feedback(120), []),
    "vertices-120": (lambda: vertices(120), []),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", default=list(ROWS), help=", ".join(ROWS))
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--tol", type=float, default=1e-8)
    parser.add_argument("--no-peers", action="store_true")
    parser.add_argument("--verbose", action="store_true")
    args = parser.parse_args()
    clock = time.process_time if args.threads == 1 else time.perf_counter

    def timed(work: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[Any, float]:
        start = clock()
        return work(*arguments, **options), clock() - start

    print("| problem | status | CVXPY | kyplet's part | its solve | peak MB | peers |")
    print("| --- | --- | ---: | ---: | ---: | ---: | --- |")
    solve, solves = kyplet.Problem.solve, []

    def watched(problem: kyplet.Problem, **options: Any) -> Any:
        solves.append(timed(solve, problem, **options))
        return solves[-1][0]

    kyplet.Problem.solve = watched  # type: ignore[assignment]
    for name in args.rows:
        problem, peers = ROWS[name][0](), []
        (data, chain, _), compiling = timed(problem.get_problem_data, KYPLET())
        options = {"threads": args.threads, "tol": args.tol}
        _, own = timed(chain.solve_via_data, problem, data, False, args.verbose, options)
        found, solving = solves.pop()
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
        for peer in [] if args.no_peers else ROWS[name][1]:
            data, chain, inverse = problem.get_problem_data(peer, solver_opts={})
            answer, seconds = timed(chain.solve_via_data, problem, data)
            other = chain.invert(answer, inverse)
            error = np.nan if other.opt_val is None else other.opt_val / (found.objective or 1) - 1
            peers.append(f"{peer} {seconds:.3g}, {other.status}, off by {error:.0e}")
        status = found.status + ", eliminated" * any(own.eliminated for own in found.structure)
        times = " | ".join(f"{seconds:.3g}" for seconds in (compiling, own, solving))
        print(f"| {name} | {status} | {times} | {peak:.0f} | {'; '.join(peers)} |", flush=True)


if __name__ == "__main__":
    main()
