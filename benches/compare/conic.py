"""The one form in which every peer gets its problem, and SDPA files of it."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.linalg
import scipy.sparse
from numpy.typing import NDArray

Array = NDArray[np.float64]

# An entry this far below its matrix's largest is rounding left by an elimination.
NEGLIGIBLE = 1e-14


@dataclass
class Block:
    """`F0 + sum_i y_i F_i >= 0`. Column 0 of `data` is F0 by rows, and column i + 1 is F_i.

    A diagonal block holds its diagonals alone.
    """

    order: int
    data: scipy.sparse.csc_array
    diagonal: bool = False

    @staticmethod
    def of(matrices: list[Array]) -> "Block":
        columns = [scipy.sparse.csc_array(matrix.reshape(-1, 1)) for matrix in matrices]
        return Block(len(matrices[0]), scipy.sparse.hstack(columns, format="csc"))


@dataclass
class Program:
    """Minimise `cost.y` over the blocks and `a y = b`. kyplet's objective is `sign` times that."""

    cost: Array
    blocks: list[Block]
    equalities: tuple[Array, Array] | None = None
    sign: float = 1.0

    def eliminated(self) -> tuple["Program", float]:
        """The same without equalities, and the cost's constant. As few variables as possible are
        substituted, so that the rest keep their sparsity."""
        if self.equalities is None:
            return self, 0.0
        a, b = self.equalities
        order = scipy.linalg.qr(a, mode="r", pivoting=True)[1]
        bound, free = order[: len(a)], order[len(a) :]
        solved = np.linalg.solve(a[:, bound], np.column_stack([b, -a[:, free]]))
        solved[np.abs(solved) < NEGLIGIBLE * np.abs(solved).max()] = 0.0
        change = scipy.sparse.lil_array((len(order) + 1, len(free) + 1))
        change[0, 0] = 1.0
        change[free + 1, np.arange(len(free)) + 1] = 1.0
        change[bound + 1] = solved
        change = change.tocsc()
        cost = change.T @ np.append(0.0, self.cost)
        blocks = [Block(k.order, (k.data @ change).tocsc(), k.diagonal) for k in self.blocks]
        return Program(cost[1:], blocks, None, self.sign), float(cost[0])


def write_sdpa(program: Program, path: Path) -> None:
    """Writes a program that has no equalities."""
    sizes = [-block.order if block.diagonal else block.order for block in program.blocks]
    with path.open("w") as file:
        print(len(program.cost), len(sizes), " ".join(map(str, sizes)), sep="\n", file=file)
        print(*program.cost.tolist(), file=file)
        for number, block in enumerate(program.blocks, 1):
            entries = block.data.tocoo()
            i, j = (entries.row,) * 2 if block.diagonal else divmod(entries.row, block.order)
            values = np.where(entries.col == 0, -entries.data, entries.data)
            columns = [part[i <= j].tolist() for part in (entries.col, i + 1, j + 1, values)]
            lines = zip(*columns, strict=True)
            file.writelines(f"{k} {number} {row} {col} {v!r}\n" for k, row, col, v in lines)


def read_sdpa(path: Path) -> Program:
    lines = [line for line in path.read_text().splitlines() if line[:1] not in '"*']
    sizes = [int(word) for word in re.findall(r"-?\d+", lines[2])]
    cost = np.array(re.sub(r"[{},()]", " ", lines[3]).split(), dtype=float)
    table = np.loadtxt(lines[4:])
    blocks = []
    for number, size in enumerate(sizes, 1):
        own = table[table[:, 1] == number]
        k, i, j = (own[:, [0, 2, 3]].astype(int) - [0, 1, 1]).T
        values = np.where(k == 0, -own[:, 4], own[:, 4])
        places = i
        if size > 0:
            places = np.append(i * size + j, (j * size + i)[i != j])
            k, values = np.append(k, k[i != j]), np.append(values, values[i != j])
        shape = (size * size if size > 0 else -size, len(cost) + 1)
        data = scipy.sparse.csc_array((values, (places, k)), shape=shape)
        blocks.append(Block(abs(size), data, size < 0))
    return Program(cost, blocks)
