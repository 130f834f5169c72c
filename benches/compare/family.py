"""The random KYP-SDPs of Liu and Vandenberghe, for kyplet and in two forms for the peers."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.linalg
import scipy.sparse

from .conic import Array, Block, Program


@dataclass
class Family:
    """`[A B]` is the top of an orthogonal matrix, and there are n/5 dense multipliers."""

    orthogonal: Array
    states: int
    # M0, and then each M_i.
    multipliers: Array
    cost: Array
    # The band is [-edge, edge], which keeps the textbook LMI real.
    edge: float | None

    @staticmethod
    def draw(states: int, inputs: int = 1, edge: float | None = None) -> "Family":
        random, order = np.random.default_rng(states), states + inputs
        orthogonal = np.linalg.qr(random.normal(size=(order, order)))[0]
        multipliers = random.normal(size=(states // 5 + 1, order, order))
        for matrix in multipliers:
            matrix[:] = (matrix + matrix.T) / np.sqrt(2 * order)
        multipliers[0] = np.eye(order) + multipliers[0] @ multipliers[0]
        # A cost that comes from samples inside the band keeps the problem bounded.
        mass = np.eye(order)
        if edge is not None:
            inside = samples(orthogonal, edge)
            mass = (inside @ inside.conj().T).real
        cost = np.tensordot(multipliers[1:], mass)
        return Family(orthogonal, states, multipliers, cost, edge)

    def write(self, folder: Path) -> Path:
        n = self.states
        arrays = {"A": self.orthogonal[:n, :n], "B": self.orthogonal[:n, n:]}
        arrays |= {"M0": self.multipliers[0], "M": self.multipliers[1:]}
        np.savez(folder / "family.npz", allow_pickle=False, **arrays)
        constraint: dict[str, object] = {"type": "kyp", "time": "discrete"}
        constraint |= {name: {"file": "family.npz", "name": name} for name in arrays}
        if self.edge is not None:
            constraint["band"] = [-self.edge, self.edge]
        path = folder / "family.json"
        path.write_text(json.dumps({"minimize": self.cost.tolist(), "constraints": [constraint]}))
        return path

    def textbook(self) -> Program:
        """The LMI with P, and on a band Q, among the unknowns."""
        n = self.states
        ahead, now = self.orthogonal[:n], np.eye(n, len(self.orthogonal))
        pairs = list(zip(*np.triu_indices(n), strict=True))
        halves = [np.outer(ahead[i], ahead[j]) - np.outer(now[i], now[j]) for i, j in pairs]
        blocks = []
        if self.edge is not None:
            mean = np.cos(self.edge) * now - ahead
            halves += [np.outer(mean[i], now[j]) + np.outer(mean[j], now[i]) for i, j in pairs]
            first = len(self.multipliers) + len(pairs)
            q = scipy.sparse.lil_array((n * n, first + len(pairs)))
            for k, (i, j) in enumerate(pairs, first):
                q[i * n + j, k] += 1.0
                q[j * n + i, k] += 1.0
            blocks.append(Block(n, q.tocsc()))
        blocks.append(Block.of([*self.multipliers, *(half + half.T for half in halves)]))
        return Program(np.append(self.cost, np.zeros(len(halves))), blocks)

    def sampled(self) -> Program:
        """The dual of the paper's standard form, for one input on the whole circle."""
        vectors = samples(self.orthogonal, np.pi)[:, : self.states + 1]
        forms = np.array([(vectors.conj() * (m @ vectors)).real.sum(0) for m in self.multipliers])
        terms = [np.outer(v, v.conj()).real for v in vectors.T]
        block = Block.of([np.zeros_like(terms[0]), *terms])
        return Program(forms[0], [block], (forms[1:], self.cost), -1.0)


def samples(orthogonal: Array, edge: float) -> np.typing.NDArray[np.complex128]:
    """Two orthonormal bases of samples, less their conjugates and those beyond the edge."""
    kept = []
    for sign in (1.0, -1.0):
        closed = np.vstack([orthogonal[:-1], sign * orthogonal[-1]])
        points, vectors = scipy.linalg.eig(closed)
        kept.append(vectors[:, (points.imag >= 0) & (np.abs(np.angle(points)) <= edge)])
    return np.hstack(kept)
