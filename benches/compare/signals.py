"""A filter design and a line spectrum, as the SDPs that a generic solver is given."""

import numpy as np
import scipy.sparse
from numpy.polynomial.chebyshev import chebvander

from .conic import Array, Block, Program

EDGES = (0.0, 0.1, 0.15, 0.5)
GAINS = (1.0, 0.0)


def hankel_toeplitz(order: int, shift: int, sign: float, first: int, width: int) -> Block:
    """The matrix `y[|i - j|] + sign y[i + j + shift]`, with y starting at variable `first`."""
    i, j = np.indices((order, order)).reshape(2, -1)
    places = (np.tile(i * order + j, 2), 1 + first + np.append(abs(i - j), i + j + shift))
    values = np.repeat([1.0, sign], len(i))
    shape = (order * order, width + 1)
    return Block(order, scipy.sparse.csc_array((values, places), shape=shape))


def low_pass(taps: int) -> Program:
    """The dual of the minimax design: a measure on each side of each band, in that band's own
    Chebyshev moments. The number of taps is 1 modulo 4."""
    degree = taps // 2
    count, half = degree + 1, degree // 2
    nodes = np.cos(np.pi * (np.arange(count) + 0.5) / count)
    blocks: list[Block] = []
    columns: list[Array] = []
    costs = []
    for band, gain in enumerate(GAINS):
        hi, lo = np.cos(2 * np.pi * np.array(EDGES[2 * band : 2 * band + 2]))
        cosines = chebvander((hi + lo) / 2 + (hi - lo) / 2 * nodes, degree)
        change = np.linalg.solve(chebvander(nodes, degree), cosines).T
        for side in (1.0, -1.0):
            first = len(columns) * count
            blocks.append(hankel_toeplitz(half + 1, 0, 1.0, first, 4 * count))
            blocks.append(hankel_toeplitz(half, 2, -1.0, first, 4 * count))
            columns.append(np.vstack([side * change, np.eye(1, count)]))
            costs.append(side * gain * np.eye(1, count)[0])
    total = np.eye(1, count + 1, count)[0]
    return Program(np.concatenate(costs), blocks, (np.hstack(columns), total), -1.0)


def noisy_lines(length: int) -> tuple[Array, float]:
    """Three cosines in noise, and the weight that suits that noise."""
    random, times, noise = np.random.default_rng(length), np.arange(length), 0.1
    signal = sum(np.cos(2 * np.pi * (f * times + random.random())) for f in (0.07, 0.19, 0.31))
    return signal + noise * random.normal(size=length), noise * np.sqrt(length * np.log(length))


def denoising(signal: Array, weight: float) -> Program:
    """`min weight (t + u0)/2` with `[T(u) + weight I, y; y', t] >= 0` and `T(u) >= 0`:
    atomic-norm denoising with the fitted signal eliminated, which has the fewest variables."""
    n = len(signal)
    constant = np.block([[weight * np.eye(n), signal[:, None]], [signal, 0.0]])
    lags = [np.pad(np.maximum(np.eye(n, k=k), np.eye(n, k=-k)), (0, 1)) for k in range(n)]
    corner = np.pad([[1.0]], (n, 0))
    cost = np.zeros(n + 1)
    cost[[0, n]] = weight / 2
    toeplitz = [term[:n, :n] for term in (0 * constant, *lags, corner)]
    return Program(cost, [Block.of([constant, *lags, corner]), Block.of(toeplitz)])
