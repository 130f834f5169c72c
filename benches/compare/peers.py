"""The generic solvers. Each takes a program and gives its optimum and the solver's own time."""

import re
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from .conic import Block, Program, write_sdpa

# kyplet's default, so that all solvers do the same job.
TOLERANCE = 1e-8

# Starts the clock that the time cap runs on, once the peer's input is ready.
Begin = Callable[[], None]
Answer = tuple[float, float]

SDPA_PARAMETERS = f"100\n{TOLERANCE}\n1e2\n2\n-1e15\n1e15\n0.1\n0.2\n0.9\n{TOLERANCE}\n"
SDPA_FORMATS = "NOPRINT\nNOPRINT\nNOPRINT\n%+.16e\n"


def timed(begin: Begin, work: Callable[[], Any]) -> tuple[Any, float]:
    begin()
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def split(program: Program) -> tuple[list[Block], list[Block]]:
    diagonal = [block for block in program.blocks if block.diagonal]
    return diagonal, [block for block in program.blocks if not block.diagonal]


def packed(program: Program, triangle: Callable[[int], Any]) -> tuple[Any, Any, list[int]]:
    """A and b of `b - A y` in the cones, and the sizes of the zero and the nonnegative cone."""
    diagonal, square = split(program)
    a, b = program.equalities or (np.zeros((0, len(program.cost))), np.zeros(0))
    parts = [scipy.sparse.csr_array(np.column_stack([b, -a]))] + [k.data for k in diagonal]
    for block in square:
        i, j = triangle(block.order)
        weights = scipy.sparse.diags_array(np.where(i == j, 1.0, np.sqrt(2.0)))
        parts.append(weights @ block.data.tocsr()[i * block.order + j])
    whole = scipy.sparse.csc_matrix(scipy.sparse.vstack(parts))
    return -whole[:, 1:], whole[:, 0].toarray()[:, 0], [len(b), sum(k.order for k in diagonal)]


def clarabel(program: Program, _: Path, begin: Begin) -> Answer:
    import clarabel as peer

    a, b, (zero, nonnegative) = packed(program, np.tril_indices)
    cones = [peer.ZeroConeT(zero), peer.NonnegativeConeT(nonnegative)]
    cones += [peer.PSDTriangleConeT(block.order) for block in split(program)[1]]
    settings = peer.DefaultSettings()
    settings.verbose = False
    p = scipy.sparse.csc_matrix((a.shape[1],) * 2)
    arguments = (p, program.cost, a, b, cones, settings)
    solution, seconds = timed(begin, lambda: peer.DefaultSolver(*arguments).solve())
    return solution.obj_val, seconds


def scs(program: Program, _: Path, begin: Begin) -> Answer:
    import scs as peer

    a, b, (zero, nonnegative) = packed(program, np.triu_indices)
    cones = {"z": zero, "l": nonnegative, "s": [block.order for block in split(program)[1]]}
    data = {"A": a, "b": b, "c": program.cost}
    settings = {"eps_abs": TOLERANCE, "eps_rel": TOLERANCE, "max_iters": 10**7, "verbose": False}
    solution, seconds = timed(begin, lambda: peer.SCS(data, cones, **settings).solve())
    return solution["info"]["pobj"], seconds


def stacked(program: Program) -> tuple[Any, Any]:
    """G and h of `h - G y` in the cones, with G dense if that is the faster."""
    diagonal, square = split(program)
    whole = scipy.sparse.csr_matrix(scipy.sparse.vstack([k.data for k in diagonal + square]))
    g = -whole[:, 1:]
    return g.toarray() if 4 * g.nnz > np.prod(g.shape) else g, whole[:, 0].toarray()


def cvxopt(program: Program, _: Path, begin: Begin) -> Answer:
    import cvxopt as peer

    (g, h), (diagonal, square) = stacked(program), split(program)
    if scipy.sparse.issparse(g):
        g = g.tocoo()
        g = peer.spmatrix(g.data, g.row.tolist(), g.col.tolist(), g.shape)
    else:
        g = peer.matrix(g)
    cones = {"l": sum(k.order for k in diagonal), "q": [], "s": [k.order for k in square]}
    arguments = [peer.matrix(program.cost), g, peer.matrix(h), cones]
    arguments += map(peer.matrix, program.equalities or ())
    options = dict.fromkeys(("abstol", "reltol", "feastol"), TOLERANCE) | {"show_progress": False}
    solution, seconds = timed(begin, lambda: peer.solvers.conelp(*arguments, options=options))
    return solution["primal objective"] or float("nan"), seconds


def qics(program: Program, _: Path, begin: Begin) -> Answer:
    import qics as peer

    def solve(program: Program) -> Callable[[], Any]:
        (g, h), (diagonal, square) = stacked(program), split(program)
        cones = [peer.cones.NonNegOrthant(block.order) for block in diagonal]
        cones += [peer.cones.PosSemidefinite(block.order) for block in square]
        a, b = program.equalities or (None, None)
        b = None if b is None else b[:, None]
        model = peer.Model(program.cost[:, None], a, b, g, h, cones)
        return lambda: peer.Solver(model, verbose=0).solve()

    # The first solve compiles its kernels.
    solve(Program(np.ones(1), [Block.of([np.ones((9, 9)), np.eye(9)])]))()
    solution, seconds = timed(begin, solve(program))
    return solution["p_obj"], seconds


def command(arguments: list[str], pattern: str) -> Callable[..., Answer]:
    """A solver that reads an SDPA file. Its time includes that reading."""

    def solve(program: Program, folder: Path, begin: Begin) -> Answer:
        plain, constant = program.eliminated()
        write_sdpa(plain, folder / "peer.dat-s")
        (folder / "peer.settings").write_text(SDPA_PARAMETERS + SDPA_FORMATS)
        done, seconds = timed(
            begin, lambda: subprocess.run(arguments, cwd=folder, capture_output=True, text=True)
        )
        found = re.search(pattern, done.stdout)
        return (float(found[1]) + constant if found else float("nan")), seconds

    return solve


def peers(threads: int) -> dict[str, Callable[[Program, Path, Begin], Answer]]:
    sdpa = f"sdpa -ds peer.dat-s -o peer.out -p peer.settings -numThreads {threads}"
    return {
        "CSDP": command(["csdp", "peer.dat-s"], r"Dual objective value: (\S+)"),
        "SDPA": command(sdpa.split(), r"objValPrimal = (\S+)"),
        "CVXOPT": cvxopt,
        "QICS": qics,
        "Clarabel": clarabel,
        "SCS": scs,
    }
