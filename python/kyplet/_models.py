"""State-space models, from arrays, files, and the systems of python-control and scipy.signal.

Those packages are recognised by their attributes, so that neither has to be installed.
"""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from . import _native, _transfer
from ._arrays import MatrixLike, matrix
from ._checks import instead_of, number

# A `Model`, a tuple, a mapping, a path, or a system of python-control or scipy.signal.
ModelLike: TypeAlias = Any

KINDS = (
    "a kyplet.Model, (A, B, C, D), (num, den), a mapping with A, B and C, a path, or a "
    "state-space or transfer-function system of python-control or scipy.signal"
)


@dataclass(frozen=True, eq=False)
class Model:
    """The system `C (λE − A)⁻¹ B + D`. It is discrete if `dt`, in seconds, is not None or zero.

    `D=None` is zero and `E=None` is the identity. A static gain has empty A, B and C.
    """

    A: MatrixLike
    B: MatrixLike
    C: MatrixLike
    D: MatrixLike = None
    E: MatrixLike = None
    dt: float | None = None

    @staticmethod
    def read(path: str | os.PathLike[str]) -> "Model":
        """Reads a .json, .npz or .mat model file, as the command does."""
        return Model._from_native(_native.read_model(path))

    @staticmethod
    def _from_native(parts: tuple[list[Any], Any, float | None]) -> "Model":
        (a, b, c, d), e, dt = parts
        return Model(a, b, c, d, e, dt)


def as_model(system: ModelLike) -> Model:
    if isinstance(system, str | os.PathLike):
        return Model.read(system)
    if isinstance(system, Mapping):
        for key in sorted({"A", "B", "C"} - system.keys()):
            raise ValueError(f"model: has no key {key!r}; it needs A, B and C")
        dt = system.get("dt", system.get("Ts"))
        return Model(system["A"], system["B"], system["C"], system.get("D"), system.get("E"), dt)
    if isinstance(system, tuple | list):
        if len(system) == 2:
            return Model(*_transfer.ratios([[system[0]]], [[system[1]]]))
        # scipy.signal reads three items as zeros, poles and gain, and python-control does not.
        if len(system) not in (4, 5):
            cure = "give (num, den), (A, B, C, D) or (A, B, C, D, dt)"
            raise ValueError(f"model: has {len(system)} items; {cure}")
        a, b, c, d, dt = (*system, None)[:5]
        return Model(a, b, c, d, dt=dt)
    dt = getattr(system, "dt", None)
    if all(hasattr(system, key) for key in "ABCD"):
        return Model(system.A, system.B, system.C, system.D, getattr(system, "E", None), dt)
    if hasattr(system, "num") and hasattr(system, "den"):
        if isinstance(system.den, np.ndarray) and system.den.dtype != object:
            rows = np.atleast_2d(system.num)
            parts = _transfer.ratios([[row] for row in rows], [[system.den]] * len(rows))
        else:
            parts = _transfer.ratios(system.num, system.den)
        return Model(*parts, dt=dt)
    if all(hasattr(system, key) for key in ("zeros", "poles", "gain")):
        return Model(*_transfer.factored(system.zeros, system.poles, system.gain), dt=dt)
    is_response = hasattr(system, "frequency") or hasattr(system, "omega")
    cure = "; fit a model to a frequency response with kyplet.reduce" if is_response else ""
    raise instead_of("model", system, KINDS + cure)


def native(system: ModelLike) -> tuple[list[_native.Matrix], _native.Matrix | None, float | None]:
    model = as_model(system)
    a = matrix("A", model.A)
    one_state = a.shape[0] == 1
    b, c = matrix("B", model.B, row=one_state), matrix("C", model.C, row=not one_state)
    # A lone zero is the usual way to write a zero D of any shape.
    is_zero = model.D is None or (a.shape[0] > 0 and np.isscalar(model.D) and model.D == 0)
    d = matrix("D", [] if is_zero else model.D, row=c.shape[0] == 1)
    e = None if model.E is None else matrix("E", model.E)
    # Both packages write True for a discrete system with no stated period, and take it as 1.
    dt = None if model.dt is None else number("dt", model.dt) or None
    return [a, b, c, d], e, dt
