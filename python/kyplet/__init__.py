"""Optimisation under frequency-domain inequalities, at O(n³) an iteration.

`Problem` and `solve` take KYP, polynomial and conic constraints. `norm`, `passivity`,
`enforce_passivity`, `fir`, `lines`, `doa`, `moments` and `reduce` are ready-made jobs, and `map`
runs many of them. Every job takes the keywords of `Options`, and returns a `Result` whose
attributes are the keys that the `kyplet` command prints.
"""

from ._arrays import LowRank
from ._batch import Failure, map
from ._constraints import Constraint, Equal, Kyp, Linear, Lmi, Polynomial, Soc
from ._control import enforce_passivity, norm, passivity, reduce
from ._fir import fir
from ._models import Model
from ._native import VERSION, UnavailableError
from ._problem import Problem, Solution, solve
from ._results import ModelResult, Record, Result
from ._running import Iteration, Options
from ._spectra import doa, lines, moments

__version__: str = VERSION

__all__ = [
    "Constraint",
    "Equal",
    "Failure",
    "Iteration",
    "Kyp",
    "Linear",
    "Lmi",
    "LowRank",
    "Model",
    "ModelResult",
    "Options",
    "Polynomial",
    "Problem",
    "Record",
    "Result",
    "Soc",
    "Solution",
    "UnavailableError",
    "doa",
    "enforce_passivity",
    "fir",
    "lines",
    "map",
    "moments",
    "norm",
    "passivity",
    "reduce",
    "solve",
]
