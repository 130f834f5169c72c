"""Solves Fazel, Hindi and Boyd's eq. 8 with Clarabel, as the paper writes it.

    python3 minimum_order.py DATA.json TOLERANCE

DATA is an input of `kyplet reduce` with poles, its complex arrays as "re" and "im". Each Hermitian
block is doubled into a real one, as in the paper's section 4.3. A conjugate pair shares one block,
which halves Clarabel's work on the residues.

One JSON object is printed, with the status, objective, iterations and the solver's seconds. The
objective is the sum of the residues' nuclear norms, which is half that of eq. 8.
"""

import argparse
import json
import time
from collections.abc import Iterator
from pathlib import Path

import clarabel
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Real = NDArray[np.float64]
Complex = NDArray[np.complex128]


def packed(blocks: Complex) -> Real:
    """Clarabel's scaled upper triangle of each Hermitian block's real double, as a row."""
    doubled = np.block([[blocks.real, -blocks.imag], [blocks.imag, blocks.real]])
    columns, rows = np.tril_indices(doubled.shape[-1])
    return np.asarray(doubled[..., rows, columns] * np.where(rows == columns, 1, np.sqrt(2)))


def cornered(corners: Complex) -> Complex:
    """The Hermitian [0, R; R*, 0] for each R."""
    count, p, m = corners.shape
    blocks = np.zeros((count, p + m, p + m), dtype=complex)
    blocks[:, :p, p:] = corners
    return blocks + blocks.conj().transpose(0, 2, 1)


def diagonal_basis(p: int, m: int, phases: list[complex]) -> Iterator[Complex]:
    """A basis of the Hermitian diag(Y, Z)."""
    for i, j in zip(*np.triu_indices(p + m), strict=True):
        if (i < p) == (j < p):
            for phase in phases[: 1 if i == j else 2]:
                block = np.zeros((p + m, p + m), dtype=complex)
                block[i, j], block[j, i] = phase, np.conj(phase)
                yield block


def solve(omegas: Real, response: Complex, poles: Complex, tolerance: float) -> dict[str, object]:
    """Forms the SDP, and times its solution alone."""
    count, p, m = response.shape
    s, units = 1j * omegas[:, None, None], np.eye(p * m, dtype=complex).reshape(-1, p, m)
    # Each unknown's column in the misfit blocks; the constant R0 comes first.
    misfits = [packed(cornered(np.broadcast_to(unit, response.shape))).ravel() for unit in units]
    cost, residue_blocks = [0.0] * len(units), [np.zeros((0, len(units)))]
    for pole in poles[poles.imag >= 0]:
        phases = [1, 1j] if pole.imag else [1 + 0j]
        residues = np.concatenate([phase * units for phase in phases])
        for residue in residues:
            mirror = residue.conj() / (s - pole.conj()) if pole.imag else 0
            misfits.append(packed(cornered(residue / (s - pole) + mirror)).ravel())
        diagonals = np.array(list(diagonal_basis(p, m, phases)))
        misfits += [np.zeros_like(misfits[0])] * len(diagonals)
        cost += [0.0] * len(residues) + [len(phases) * np.trace(d).real / 2 for d in diagonals]
        residue_blocks.append(packed(np.concatenate([cornered(residues), diagonals])).T)

    # Clarabel's constraint is b - Ax in the cones.
    norms = sparse.block_diag(residue_blocks)
    a = -sparse.vstack([norms, sparse.csc_matrix(np.column_stack(misfits))], format="csc")
    a.eliminate_zeros()
    constant = packed(tolerance * np.eye(p + m) - cornered(response)).ravel()
    b = np.concatenate([np.zeros(norms.shape[0]), constant])
    cones = [clarabel.PSDTriangleConeT(2 * (p + m))] * (len(residue_blocks) - 1 + count)
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    quadratic = sparse.csc_matrix((len(cost), len(cost)))

    start = time.perf_counter()
    result = clarabel.DefaultSolver(quadratic, np.array(cost), a, b, cones, settings).solve()
    return {
        "seconds": time.perf_counter() - start,
        "status": "optimal" if str(result.status) == "Solved" else str(result.status),
        "objective": result.obj_val,
        "iterations": result.iterations,
    }


def main() -> None:
    """Runs the command."""
    parser = argparse.ArgumentParser(description="Solve a minimum-order approximation's SDP.")
    parser.add_argument("data", type=Path, help="JSON with frequencies, response and poles")
    parser.add_argument("tolerance", type=float, help="the largest misfit")
    args = parser.parse_args()
    data = json.loads(args.data.read_text())
    response, poles = (
        np.array(data[key]["re"]) + 1j * np.array(data[key]["im"]) for key in ("response", "poles")
    )
    print(json.dumps(solve(np.array(data["frequencies"]), response, poles, args.tolerance)))


if __name__ == "__main__":
    main()
