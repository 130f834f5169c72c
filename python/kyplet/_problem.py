"""Problems and their solutions."""

import contextlib
import os
from collections.abc import Iterable
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Array, MatrixLike, Terms, finite_vector, listed
from ._checks import count, instead_of, named
from ._constraints import Constraint, Kyp
from ._native import UnavailableError
from ._results import Record, Result
from ._running import Options, interruptibly, run

# What a pickled solution carries for each constraint. A sum of squares takes a solve of its own, so
# it goes along only if it has been asked for.
CARRIED = "dual", "lyapunov_matrix", "band_matrix", "active_frequencies"


class Solution(Result):
    """What a solve found. Unless the status is proven, it describes the best iterate.

    Its attributes are the keys of `kyplet solve --json`, among them `objective` and `x`. Each
    method takes the number of a constraint, from 0, and computes its answer on first use. It raises
    `UnavailableError` if there is none, as for the P of an infeasible problem.
    """

    def __init__(self, report: str, native: _native.Solution) -> None:
        super().__init__(report)
        self.x: Array = np.frombuffer(native.x())
        self._native: _native.Solution | None = native
        self._count = len(native)
        self._parts: dict[tuple[str, int], Any] = {}

    def dual(self, constraint: int) -> Array:
        """The dual Z: a Hermitian matrix, or a vector z for `Linear`, `Equal` and `Soc`.

        At an optimum `cost[i] = Σ trace(Z @ M[i]) − Σ (G.T @ z)[i]`. When infeasible that holds for
        a zero cost, and `Σ trace(Z @ M0) + Σ h @ z = −1`. A `Polynomial` has a moment for each
        coefficient, one above another.
        """
        return np.array(self._part("dual", constraint))

    def P(self, constraint: int) -> Array:
        """P of a `Kyp`, with `M(x) + Kᴴ(Φ⊗P − Ψ⊗Q)K ⪰ 0` for `K = [A B; E 0]`."""
        return np.array(self._part("lyapunov_matrix", constraint))

    def Q(self, constraint: int) -> Array | None:
        """The Q ⪰ 0 that goes with `P`, or None without a band."""
        found = self._part("band_matrix", constraint)
        return None if found is None else np.array(found)

    def active_frequencies(self, constraint: int) -> Array:
        """The frequencies at which a `Kyp` or a `Polynomial` is tight, ascending."""
        return np.array(self._part("active_frequencies", constraint))

    def sum_of_squares(self, constraint: int) -> list[Record]:
        """A proof that a `Polynomial` holds: on each `interval` it is the sum of `w·Fᴴ·F`.

        `weight` has the coefficients of w, read as the polynomial's are. `factor` has those of F:
        of exp(−jkω) on the circle, and otherwise in the polynomial's basis.
        """
        return [
            Record({"interval": interval, "weight": weight.flatten(), "factor": np.array(factor)})
            for interval, weight, factor in self._part("sum_of_squares", constraint)
        ]

    def _part(self, name: str, constraint: int) -> Any:
        key = name, count("constraint", constraint, most=self._count - 1)
        if key not in self._parts:
            if self._native is None:
                raise UnavailableError(f"{name}: ask for it before the solution is pickled")
            method = getattr(self._native, name)
            try:
                self._parts[key] = interruptibly(lambda: method(key[1]))
            except (ValueError, MemoryError) as error:
                self._parts[key] = error.with_traceback(None)
        found = self._parts[key]
        if isinstance(found, Exception):
            raise type(found)(*found.args)
        return found

    def __getstate__(self) -> dict[str, Any]:
        def recover() -> None:
            for constraint in range(self._count):
                for name in CARRIED:
                    with contextlib.suppress(ValueError, MemoryError):
                        self._part(name, constraint)

        interruptibly(recover)
        return self.__dict__ | {"_native": None}


class Problem:
    """Minimise `minimize @ x` over real x, subject to constraints.

    A second solve reuses the set-up of the first, also after `set_cost` or `set_multiplier`.
    Several threads may solve one problem at once.
    """

    def __init__(self, minimize: ArrayLike, constraints: Iterable[Constraint] = ()) -> None:
        self._cost = finite_vector("minimize", minimize)
        self._constraints: list[Constraint] = []
        self._native = _native.Problem(self._cost)
        for k, constraint in enumerate(listed("constraints", constraints, "a list")):
            with named(f"constraints[{k}]"):
                self.add(constraint)

    def add(self, constraint: Constraint) -> int:
        """Adds a constraint, and returns the number by which a `Solution` knows it."""
        if not isinstance(constraint, Constraint):
            raise instead_of("constraint", constraint, "a kyplet.Constraint, such as Kyp or Lmi")
        index = self._native.add(constraint._native())
        self._constraints.append(constraint)
        return index

    def set_cost(self, minimize: ArrayLike) -> None:
        """Replaces the cost by one of the same length."""
        cost = finite_vector("minimize", minimize)
        with named("minimize"):
            self._native.set_cost(cost)
        self._cost = cost

    def set_multiplier(self, constraint: int, M0: MatrixLike, M: Terms) -> None:
        """Replaces the multiplier of the `Kyp` with this number."""
        index = count("constraint", constraint, most=len(self._constraints) - 1)
        old = self._constraints[index]
        if not isinstance(old, Kyp):
            raise ValueError(f"constraint: number {index} is not a Kyp")
        multiplier = old._multiplier(M0, M)
        self._native.set_multiplier(index, multiplier)
        self._constraints[index] = old._with(multiplier)

    def solve(self, **options: Unpack[Options]) -> Solution:
        """Solves the problem. Look at the `status` of what comes back."""
        return Solution(*run(self._native.solve, options))

    def verify(self, x: ArrayLike | Solution, **options: Unpack[Options]) -> Result:
        """Checks x against every constraint, without the code that a solve samples them with.

        The result says whether x is `feasible`, and gives the `worst_violation`.
        """
        point = finite_vector("x", x.x if isinstance(x, Solution) else x)
        return Result(run(lambda settings: self._native.verify(point, settings), options))

    def verify_certificate(self, solution: Solution, **options: Unpack[Options]) -> Result:
        """As `verify`, and says whether the solution's status is `proven` for this problem."""
        native = solution._native
        if native is None:
            raise UnavailableError("a solution that was pickled has no certificate")
        return Result(run(lambda settings: self._native.prove(native, settings), options))

    def __reduce__(self) -> tuple[Any, ...]:
        return Problem, (self._cost, self._constraints)

    def __repr__(self) -> str:
        return f"<Problem: {len(self._cost)} variables, {len(self._constraints)} constraints>"


def solve(problem: Problem | str | os.PathLike[str], **options: Unpack[Options]) -> Solution:
    """Solves a `Problem`, or the one in a JSON or SDPA sparse file."""
    if isinstance(problem, Problem):
        return problem.solve(**options)
    if not isinstance(problem, str | os.PathLike):
        raise instead_of("problem", problem, "a kyplet.Problem or a path")
    return Solution(
        *run(lambda settings: _native.Problem.read(problem, settings).solve(settings), options)
    )


def minimize_rank(
    problem: Problem | str | os.PathLike[str], rounds: int = 6, **options: Unpack[Options]
) -> Result:
    """Seeks the least rank of a problem's `NuclearNorm` and `Trace` terms.

    It solves the problem, and then reweights the terms up to `rounds` times (log-det heuristic).
    The result has `x`, the `ranks` of the terms, their sum `rank`, their `factors`, and the least
    `nuclear_norm`. If every term has a `bound` and there is no other cost, no feasible x has a rank
    below `rank_lower_bound`.
    """
    if not isinstance(problem, Problem | str | os.PathLike):
        raise instead_of("problem", problem, "a kyplet.Problem or a path")
    most = count("rounds", rounds)

    def work(settings: _native.Settings) -> str:
        if isinstance(problem, Problem):
            return problem._native.minimize_rank(most, settings)
        return _native.Problem.read(problem, settings).minimize_rank(most, settings)

    return Result(run(work, options))
