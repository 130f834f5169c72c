"""Solves a discrete-time KYP-SDP with CVXOPT, as the textbook LMI with its n-by-n unknown P.

    python3 textbook_lmi.py DATA.npz

DATA holds A, B, c and M0 to Mp. The problem is to minimise c'x subject to

    M0 + sum_i x_i M_i + [A B]' P [A B] - [I 0]' P [I 0] >= 0.

One JSON object is printed, with the status, objective, iterations and the solver's seconds.
"""

import argparse
import json
import time
from pathlib import Path

import cvxopt
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

# kyplet's default, so that both solvers do the same job.
TOLERANCE = 1e-8


def lyapunov_terms(a: Array, b: Array) -> list[Array]:
    """The LMI's coefficient of each entry in the upper triangle of P."""
    following = np.hstack([a, b])
    present = np.eye(len(a), following.shape[1])
    halves = (
        np.outer(following[i], following[j]) - np.outer(present[i], present[j])
        for i in range(len(a))
        for j in range(i, len(a))
    )
    return [half + half.T for half in halves]


def solve(path: Path) -> dict[str, object]:
    """Forms the LMI of an archive, and times its solution alone."""
    with np.load(path) as data:
        cost, constant = data["c"], data["M0"]
        terms = [data[f"M{i + 1}"] for i in range(len(cost))]
        terms += lyapunov_terms(data["A"], data["B"])
    c = cvxopt.matrix(np.pad(cost, (0, len(terms) - len(cost))))
    # CVXOPT's constraint is h - Gx >= 0.
    g = cvxopt.matrix(-np.column_stack([term.ravel() for term in terms]))
    h = cvxopt.matrix(constant)
    options = {"show_progress": False, "abstol": TOLERANCE, "reltol": TOLERANCE}

    start = time.perf_counter()
    result = cvxopt.solvers.sdp(c, Gs=[g], hs=[h], options=options)
    return {
        "seconds": time.perf_counter() - start,
        "status": result["status"],
        "objective": result["primal objective"],
        "iterations": result["iterations"],
    }


def main() -> None:
    """Runs the command."""
    parser = argparse.ArgumentParser(description="Solve a KYP-SDP as the textbook LMI.")
    parser.add_argument("data", type=Path, help="an npz archive with A, B, c and M0 to Mp")
    print(json.dumps(solve(parser.parse_args().data)))


if __name__ == "__main__":
    main()
