"""FIR filter design."""

import math
from typing import Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import real, vector
from ._checks import count, flag, number, optional_number, word
from ._results import Result
from ._running import Options, run


def fir(
    taps: int,
    bands: ArrayLike,
    desired: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    fs: float = 1.0,
    limits: ArrayLike | None = None,
    phase: Literal["symmetric", "antisymmetric", "minimum"] = "symmetric",
    delay: float | None = None,
    fewest: bool = False,
    **options: Unpack[Options],
) -> Result:
    """An FIR filter that is optimal on its continuous bands, stated as for `scipy.signal.remez`.

    Args:
        taps: The length of the filter; with `fewest`, the most to try.
        bands: Two edges for each band, ascending from 0 to at most `fs / 2`.
        desired: The gain on each band, or at each edge for a slope.
        weights: The weight of the error on each band, or at each edge.
        fs: The sample rate.
        limits: A hard limit on each band's error, in place of its weight; inf for none.
        phase: Linear phase with symmetric or antisymmetric taps, or minimum phase.
        delay: Fit the complex response with this delay in samples, in place of `phase`.
        fewest: Find the fewest taps that meet a limit on every band.

    The result holds the `taps` and their `ripple`, the largest weighted error.
    """
    edges = real("bands", bands)
    if edges.size == 0 or edges.size % 2:
        raise ValueError(f"bands: has {edges.size} edges; give two for each band")
    total = edges.size // 2
    bounds = [math.inf] * total if limits is None else vector("limits", limits)
    if len(bounds) != total:
        raise ValueError(f"limits: has {len(bounds)} values for {total} bands; give one for each")
    if word("phase", phase) != "symmetric" and delay is not None:
        raise ValueError(f"delay: cannot be combined with phase={phase!r}")
    gains = at_edges("desired", desired, total)
    weighting = at_edges("weights", np.ones(total) if weights is None else weights, total)
    rows = list(zip(edges.reshape(-1, 2).tolist(), gains, weighting, bounds, strict=True))
    length = count("taps", taps), flag("fewest", fewest)
    given = length, rows, number("fs", fs), phase, optional_number("delay", delay)
    return Result(run(lambda settings: _native.fir(*given, settings), options))


def at_edges(name: str, value: ArrayLike, bands: int) -> list[list[float]]:
    values = real(name, value)
    if values.size not in (bands, 2 * bands):
        cure = "give one for each band, or one for each edge"
        raise ValueError(f"{name}: has {values.size} values for {bands} bands; {cure}")
    found: list[list[float]] = np.broadcast_to(values.reshape(bands, -1), (bands, 2)).tolist()
    return found
