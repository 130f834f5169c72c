"""Methods made for one job: SLICOT's norm and scipy's remez. They get no process start-up."""

import timeit
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import scipy.io
import scipy.signal
import scipy.sparse
import slycot

from .runner import Runner
from .signals import EDGES, GAINS

Row = tuple[str, float, float, str]


def seconds(work: Callable[[], object]) -> float:
    return min(timeit.repeat(work, number=1, repeat=3))


def norms(runner: Runner, data: Path) -> Iterator[Row]:
    for name in ("building", "CDplayer", "iss", "beam"):
        path = data / "models" / f"{name}.mat"
        model = scipy.io.loadmat(path)
        a, b, c = (scipy.sparse.csr_array(model[key].astype(float)).toarray() for key in "ABC")
        (n, m), p = b.shape, len(c)
        matrices = (a, np.eye(n), b, c, np.zeros((p, m)))
        norm = partial(slycot.ab13dd, "C", "I", "S", "Z", n, m, p, *matrices, 1e-8)
        result, own = runner.own("norm", path)
        remark = f"the gains differ by {abs(norm()[0] / result['linf'] - 1):.0e}"
        yield f"norm of {name}, SLICOT AB13DD", own, seconds(norm), remark


def filters(runner: Runner) -> Iterator[Row]:
    for taps in (101, 201):
        result, own = runner.own("fir", "--taps", taps, "--bands", *EDGES, "--desired", *GAINS)
        design = partial(scipy.signal.remez, taps, EDGES, GAINS, fs=1)
        errors = []
        for band, gain in enumerate(GAINS):
            grid = np.linspace(EDGES[2 * band], EDGES[2 * band + 1], 20_000)
            errors.append(abs(abs(scipy.signal.freqz(design(), worN=grid, fs=1)[1]) - gain).max())
        remark = f"its ripple is {max(errors) / result['ripple']:.3f} times kyplet's"
        yield f"{taps} taps, scipy's remez", own, seconds(design), remark
