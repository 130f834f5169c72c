"""The jobs on models and frequency responses."""

import math
import os
from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Array, ends, flat, matrix, numeric, parts, vector
from ._checks import count, flag, instead_of, number
from ._models import ModelLike, native
from ._results import ModelResult, Result
from ._running import Options, run

# As many tolerances as the command sweeps.
MOST_SWEPT = 1000

# The reference of S parameters that state none, in ohms.
USUAL_RESISTANCE = 50.0


def norm(model: ModelLike, band: ArrayLike | None = None, **options: Unpack[Options]) -> Result:
    """The peak gain of a model, on the whole axis or on `band = (lo, hi)` in rad/s.

    `model` is a `Model`, a tuple as scipy.signal returns it, second-order sections, a mapping
    with the variables of a model file, the path of one, or a system of python-control or SciPy.

    The result's `linf` is the peak, reached at `peak_frequency` and lying between `lower` and
    `upper`. `hinf` is the same, or infinite unless the model is `stable`.
    """
    system, span = native(model), ends("band", band)
    return Result(run(lambda settings: _native.norm(system, span, settings), options))


def passivity(model: ModelLike, *, scattering: bool = False, **options: Unpack[Options]) -> Result:
    """Tests an impedance or admittance model, or a `scattering` one, for passivity.

    `model` is as for `norm`. The result says whether it is `passive`, gives its `margin` at the
    `worst_frequency`, and has a row (lo, hi) of `violations` for each band where it is not.
    """
    system, kind = native(model), flag("scattering", scattering)
    return Result(run(lambda settings: _native.passivity(system, kind, settings), options))


def enforce_passivity(
    model: ModelLike,
    band: ArrayLike | None = None,
    *,
    scattering: bool = False,
    **options: Unpack[Options],
) -> ModelResult:
    """The nearest passive model with the same A and B, in the H2 norm over `band` if given.

    `model` is as for `norm`. The result holds the new `model` and its relative `change`.
    """
    given = native(model), flag("scattering", scattering), ends("band", band)
    report, found = run(lambda settings: _native.enforce_passivity(*given, settings), options)
    return ModelResult(report, found, [USUAL_RESISTANCE] if scattering else [])


def reduce(
    data: Any,
    tolerance: float,
    *,
    poles: int | ArrayLike | None = None,
    sweep: int = 0,
    passive: bool = False,
    scattering: bool = False,
    allow_unstable: bool = False,
    reweight: int | None = None,
    method: str = "auto",
    keep_dc: bool = False,
    keep_best: bool = False,
    **options: Unpack[Options],
) -> ModelResult:
    """A real model of low order within `tolerance` of a frequency response, in the spectral norm.

    Args:
        data: `(frequencies, response)` in rad/s, with K numbers or a K×p×m array; a mapping with
            those keys; a scikit-rf Network; python-control frequency response data; or a path.
        tolerance: The largest misfit allowed at any sample.
        poles: How many poles to fit, or the poles themselves. By default, as many as it takes.
        sweep: Also find the order at this many tolerances.
        passive: Require a model that is passive at all frequencies.
        scattering: The data are S parameters. A Network or a Touchstone file says so itself.
        allow_unstable: Let fitted poles be unstable.
        reweight: The most rounds of log-det reweighting.
        method: "auto", "nuclear-norm" or "truncation".
        keep_dc: Hold the value at frequency zero exactly.
        keep_best: If the search gives up, return its best model although that misses the tolerance.

    The result holds the `model`, its `order` and its `error`. Its `write` makes a SPICE
    subcircuit or a Touchstone file of it.
    """
    if isinstance(data, Mapping) and poles is None and np.size(data.get("poles", ())) > 0:
        poles = flat("poles", numeric("poles", data["poles"]))
    if flag("passive", passive) and flag("allow_unstable", allow_unstable):
        raise ValueError("allow_unstable: is True, but a passive model is stable")
    is_count = np.isscalar(poles)
    known = None if is_count or poles is None else parts(flat("poles", numeric("poles", poles)))
    wanted = {
        "tolerance": number("tolerance", tolerance),
        "count": count("poles", poles) if is_count else None,
        "poles": known,
        "reference": reference(data) if is_network(data) else None,
        "allow_unstable": flag("allow_unstable", allow_unstable),
        "passive": bool(passive),
        "scattering": flag("scattering", scattering) or is_network(data),
        "reweight": None if reweight is None else count("reweight", reweight),
        "sweep": count("sweep", sweep, most=MOST_SWEPT),
        "method": str(method),
        "keep_dc": flag("keep_dc", keep_dc),
        "keep_best": flag("keep_best", keep_best),
    }
    response = data if isinstance(data, str | os.PathLike) else samples(data)
    return ModelResult(*run(lambda settings: _native.reduce(response, wanted, settings), options))


def is_network(data: object) -> bool:
    return hasattr(data, "f") and hasattr(data, "s") and not isinstance(data, Mapping)


def reference(network: Any) -> tuple[tuple[Array, Array | None], str] | None:
    """The port impedances at each frequency in turn, and the definition of the waves."""
    if not hasattr(network, "z0"):
        return None
    impedances = np.broadcast_to(numeric("z0", network.z0), np.shape(network.s)[:2])
    return parts(impedances.flatten()), getattr(network, "s_def", None) or "power"


def samples(data: Any) -> tuple[list[float], list[_native.Matrix]]:
    if is_network(data):
        data = math.tau * data.f, data.s
    elif hasattr(data, "omega") and hasattr(data, "frdata"):
        if data.dt:
            raise ValueError("data: is a discrete-time response, but the model is continuous")
        data = data.omega, np.moveaxis(data.frdata, -1, 0)
    elif isinstance(data, Mapping):
        for key in sorted({"frequencies", "response"} - data.keys()):
            raise ValueError(f"data: has no key {key!r}; it needs frequencies and response")
        for key in data:
            is_timing = _native.concerns_model(str(key)) and len(key) > 1 and key != "time"
            if is_timing and not isinstance(data[key], str) and np.any(data[key]):
                raise ValueError(f"{key}: is not zero, but the model is continuous, with no delay")
        data = data["frequencies"], data["response"]
    if not isinstance(data, tuple | list) or len(data) != 2:
        raise instead_of("data", data, "(frequencies, response), a Network or a path")
    frequencies, response = vector("frequencies", data[0]), numeric("response", data[1])
    if response.size == len(frequencies):
        response = flat("response", response)
    if response.ndim == 0:
        raise ValueError("response: is one number; give a number or a matrix for each frequency")
    return frequencies, [matrix(f"response[{k}]", value) for k, value in enumerate(response)]
