"""kyplet as a CVXPY solver, and a KYP constraint whose multiplier is a CVXPY expression.

    problem = cp.Problem(cp.Minimize(t), [kyp(A, B, M)])
    problem.solve(solver=KYPLET())

CVXPY has no way to add a cone. So a KYP constraint passes through its reductions as the
semidefinite constraint on M, under an id that carries the system, and the solver reads those rows
as the multiplier. No P is formed.
"""

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Literal, TypedDict, Unpack

import cvxpy as cp
import cvxpy.settings as keys
import numpy as np
from cvxpy.atoms.affine.hstack import hstack
from cvxpy.atoms.affine.imag import imag
from cvxpy.atoms.affine.real import real
from cvxpy.atoms.affine.reshape import reshape
from cvxpy.constraints.psd import PSD
from cvxpy.constraints.second_order import SOC
from cvxpy.reductions.solution import Solution as Outcome
from cvxpy.reductions.solution import failure_solution
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from cvxpy.reductions.solvers.utilities import extract_dual_value, get_dual_values
from numpy.typing import ArrayLike

from ._arrays import Array, MatrixLike, numeric, parts
from ._constraints import Constraint, Equal, Kyp, Linear, Soc
from ._native import VERSION, Matrix, UnavailableError
from ._problem import Problem, Solution
from ._running import interruptibly

__all__ = ["KYP", "KYPLET", "gain", "kyp", "positive_real"]

STATUSES = {
    "optimal": keys.OPTIMAL,
    "infeasible": keys.INFEASIBLE,
    "unbounded": keys.UNBOUNDED,
    "inaccurate": keys.OPTIMAL_INACCURATE,
    "iteration_limit": keys.USER_LIMIT,
    "time_limit": keys.USER_LIMIT,
    "interrupted": keys.USER_LIMIT,
}

# Options that CVXPY reads itself and passes on all the same.
CVXPY_OPTIONS = {"use_quad_obj"}


class Where(TypedDict, total=False):
    """The keywords of `kyp` that say where a constraint holds."""

    time: Literal["continuous", "discrete"]
    E: MatrixLike
    band: ArrayLike | None
    outside: bool


@dataclass(eq=False)
class System:
    """A KYP constraint without its multiplier, and its place in the last solution."""

    template: Kyp
    is_complex: bool
    solved: tuple[Solution, int] | None = None


class Tag(int):
    """The id of a constraint, with its system. Every reduction hands an id on unchanged."""

    system: System


class KYP(PSD):
    """The constraint that `kyp` makes. After a solve it has a `dual_value` and a certificate."""

    def __init__(self, packed: cp.Expression, system: System, constr_id: int | None = None) -> None:
        self._system = system
        super().__init__(packed, constr_id)

    def name(self) -> str:
        return f"kyp({self.args[0]})"

    def get_data(self) -> list[Any]:
        return [self._system, self.id]

    def copy(self, args: Any = None, id_objects: Any = None) -> PSD:
        """The form in which CVXPY's reductions, which know constraints by exact type, carry it."""
        tag = Tag(self.id)
        tag.system = self._system
        return PSD((self.args if args is None else args)[0], tag)

    @property
    def dual_value(self) -> Array | None:
        """The Hermitian dual Z, which enters the Lagrangian as `−trace(Z @ M)`."""
        packed = self.dual_variables[0].value
        return None if packed is None else unpacked(packed, self._system.is_complex)

    @property
    def residual(self) -> float | None:
        """The worst violation over the band, as `Problem.verify` measures it."""
        packed, template = self.args[0].value, self._system.template
        if packed is None:
            return None
        # A violation is relative to the terms, so M is given as its positive and negative parts.
        whole = unpacked(packed, self._system.is_complex)
        values, vectors = np.linalg.eigh(whole)
        below = (vectors * np.minimum(values, 0)) @ vectors.conj().T
        below = (below + below.conj().T) / 2
        multiplier = template._multiplier(whole - below, {0: below})
        worst = Problem([0], [template._with(multiplier)]).verify([1]).worst_violation
        return np.nan if worst is None else max(float(worst), 0.0)

    def P(self) -> Array:
        """P at the last solution; see `kyplet.Solution.P`."""
        solution, index = self._solved()
        return solution.P(index)

    def Q(self) -> Array | None:
        """Q at the last solution, or None without a band."""
        solution, index = self._solved()
        return solution.Q(index)

    def active_frequencies(self) -> Array:
        """The frequencies at which the constraint is tight at the last solution."""
        solution, index = self._solved()
        return solution.active_frequencies(index)

    def _solved(self) -> tuple[Solution, int]:
        if self._system.solved is None:
            raise UnavailableError("the constraint has no certificate until KYPLET has solved it")
        return self._system.solved


def guarded(compile_for: Callable[..., Any]) -> Callable[..., Any]:
    """Refuses a KYP constraint to any other solver, which would impose M ⪰ 0 in its place."""

    @functools.wraps(compile_for)
    def checked(problem: cp.Problem, solver: object, *given: Any, **keywords: Any) -> Any:
        cones = (own for own in problem.constraints if isinstance(own, PSD))
        if not isinstance(solver, KYPLET) and any(map(system_of, cones)):
            raise cp.SolverError("a kyp constraint needs solve(solver=kyplet.cvxpy.KYPLET())")
        return compile_for(problem, solver, *given, **keywords)

    return checked


# CVXPY has no hook for this. In every release, each solve passes through this public method.
cp.Problem.get_problem_data = guarded(cp.Problem.get_problem_data)  # type: ignore[method-assign]


def kyp(
    A: MatrixLike,
    B: MatrixLike,
    M: Any,
    *,
    time: Literal["continuous", "discrete"] = "continuous",
    E: MatrixLike = None,
    band: ArrayLike | None = None,
    outside: bool = False,
    P_psd: bool | Literal["negative"] = False,
) -> KYP:
    """The constraint `Vᴴ M V ⪰ 0` with `V = [(λE − A)⁻¹B; I]`, at every frequency of a band.

    M is an affine CVXPY expression, real or complex. As with `>>`, its Hermitian part counts. The
    other arguments are those of `kyplet.Kyp`. Only `KYPLET` solves a problem that has one.
    """
    M = M if isinstance(M, cp.Expression) else cp.Constant(numeric("M", M))
    if M.size == 1:
        M = reshape(M, (1, 1), order="F")
    if M.ndim != 2 or M.shape[0] != M.shape[1]:
        raise ValueError(f"M: has shape {M.shape}, but must be a square matrix")
    if not M.is_affine():
        raise ValueError("M: is not affine in the variables")
    template = Kyp(A, B, None, {}, time=time, E=E, band=band, outside=outside, P_psd=P_psd)
    if template._size not in (0, M.shape[0]):
        cause = f"has order {M.shape[0]}, but must have {template._size} (states plus inputs)"
        raise ValueError(f"M: {cause}")
    system = System(template, M.is_complex())
    if M.is_complex():
        re, im = real(M), imag(M)
        M = (re + re.T + im - im.T) / 2
    return KYP(M, system)


def gain(A: MatrixLike, B: MatrixLike, C: Any, D: Any, bound: Any, **where: Unpack[Where]) -> KYP:
    """The constraint `‖C (λE − A)⁻¹B + D‖ ≤ bound` at every frequency of a band.

    C, D and the scalar `bound` are affine expressions or constants. The keywords are those of
    `kyp`. It does not ask that A be stable. M is `[0 0 Cᴴ; 0 bound Dᴴ; C D bound]`.
    """
    inputs, outputs = output_map(A, B, C, D)
    (n, m), p, bound = inputs.shape, outputs.shape[0], affine("bound", bound)
    if bound.size != 1 or bound.is_complex():
        raise ValueError("bound: must be one real number or scalar expression")
    rest = np.eye(p, n + m + p, n + m)
    level = reshape(bound, (), order="F") * np.diag(np.arange(n + m + p) >= n).astype(float)
    M = level + 2 * rest.T @ outputs @ np.eye(n + m, n + m + p)
    return kyp(A, np.hstack([inputs, np.zeros((n, p))]), M, **where)


def positive_real(A: MatrixLike, B: MatrixLike, C: Any, D: Any, **where: Unpack[Where]) -> KYP:
    """The constraint `G + Gᴴ ⪰ 0` for `G = C (λE − A)⁻¹B + D`, at every frequency of a band.

    C and D are affine expressions or constants. The keywords are those of `kyp`. It does not ask
    that A be stable. M is `[0 Cᴴ; C D + Dᴴ]`.
    """
    inputs, outputs = output_map(A, B, C, D)
    n, m = inputs.shape
    if outputs.shape[0] != m:
        raise ValueError(f"C: has {outputs.shape[0]} rows, but must have {m}, so that G is square")
    return kyp(A, inputs, 2 * np.eye(n + m, m, -n) @ outputs, **where)


def affine(name: str, value: Any) -> cp.Expression:
    found = value if isinstance(value, cp.Expression) else cp.Constant(dense(name, value))
    if not found.is_affine():
        raise ValueError(f"{name}: is not affine in the variables")
    return found


def dense(name: str, value: Any) -> Array:
    return numeric(name, value.toarray() if hasattr(value, "toarray") else value)


def output_map(A: MatrixLike, B: MatrixLike, C: Any, D: Any) -> tuple[Array, cp.Expression]:
    """B as a matrix, and `[C D]`. A flat B is one input, a flat C one output, and D may be 0."""
    n, inputs = len(np.atleast_2d(dense("A", A))), dense("B", B)
    inputs = inputs.reshape(-1, 1) if inputs.ndim < 2 else inputs
    if inputs.ndim != 2 or len(inputs) != n:
        raise ValueError(f"B: has shape {inputs.shape}, but must have {n} rows, like A")
    states, direct = affine("C", C), affine("D", 0 if D is None else D)
    states = reshape(states, (1, states.size), order="F") if states.ndim < 2 else states
    if states.shape[1:] != (n,):
        raise ValueError(f"C: has shape {states.shape}, but must have {n} columns, like A")
    shape = states.shape[0], inputs.shape[1]
    if direct.ndim < 2 and direct.size == math.prod(shape) and 1 in shape:
        direct = reshape(direct, shape, order="F")
    elif not isinstance(D, cp.Expression) and direct.size == 1 and not np.any(direct.value):
        direct = cp.Constant(np.zeros(shape))
    if direct.shape != shape:
        raise ValueError(f"D: has shape {direct.shape}, but must have {shape}")
    return inputs, hstack([states, direct])


def unpacked(packed: Array, is_complex: bool) -> Array:
    """The Hermitian H that is packed as `Re H + Im H`, a symmetric plus a skew matrix."""
    symmetric: Array = (packed + packed.T) / 2
    return symmetric + 0.5j * (packed - packed.T) if is_complex else symmetric


def packed_column(size: int, places: Array, values: Array, is_complex: bool) -> Matrix:
    """`unpacked`, for the matrix with these values at these column-major places."""
    # Where most entries are there, a dense matrix is smaller and is sampled faster.
    if 4 * len(places) > size * size:
        whole = np.bincount(places, values, size * size).reshape(size, size, order="F")
        return Matrix(parts(unpacked(whole, is_complex)))
    cols, rows = (index.tolist() for index in np.divmod(places, size))
    im = np.concatenate([values, -values]) / 2 if is_complex else None
    both = np.concatenate([values, values]) / 2, im
    return Matrix(((size, size), rows + cols, cols + rows, both))


def multiplier(G: Any, h: Array, system: System) -> Constraint:
    """The KYP constraint on the matrix whose columns are stacked in `h − G @ x`."""
    is_complex, G = system.is_complex, G.tocsc()
    size, terms = math.isqrt(len(h)), {}
    for i in np.flatnonzero(np.diff(G.indptr)):
        own = slice(G.indptr[i], G.indptr[i + 1])
        terms[int(i)] = packed_column(size, G.indices[own], -G.data[own], is_complex)
    constant = packed_column(size, np.flatnonzero(h), h[h != 0], is_complex)
    return system.template._with(system.template._multiplier(constant, terms))


def system_of(constraint: PSD) -> System | None:
    # A deep copy of a compiled problem merges objects with one id, so the original is met again.
    if isinstance(constraint, KYP):
        return constraint._system
    return constraint.id.system if isinstance(constraint.id, Tag) else None


def cones(data: dict[str, Any]) -> Iterator[tuple[str, slice, System | None]]:
    """The kind, the rows and any system of each cone."""
    dims, start = data[ConicSolver.DIMS], 0
    for kind, size in ("zero", dims.zero), ("nonneg", dims.nonneg), *(("soc", n) for n in dims.soc):
        if size > 0:
            yield kind, slice(start, start + size), None
        start += size
    for constraint in data[keys.PARAM_PROB].constr_map[PSD]:
        # The matrices of a batch are interleaved, as the first index runs fastest.
        count, stop = math.prod(constraint.shape[:-2]), start + constraint.size
        for first in range(start, start + count):
            yield "psd", slice(first, stop, count), system_of(constraint)
        start = stop


def duals(solution: Solution, places: list[slice], size: int) -> Array | None:
    stacked = np.zeros(size)
    try:
        for index, rows in enumerate(places):
            z = solution.dual(index)
            stacked[rows] = (z.real + z.imag).ravel("F")
    except UnavailableError:
        return None
    return stacked


class KYPLET(ConicSolver):
    """A solver for linear, second-order, semidefinite and KYP constraints, with duals.

    Use it as `problem.solve(solver=KYPLET(), tol=1e-9)`, with the keywords of `kyplet.Options`.
    `problem.solver_stats.extra_stats` is the `kyplet.Solution`.
    """

    SUPPORTED_CONSTRAINTS: list[Any] = [*ConicSolver.SUPPORTED_CONSTRAINTS, SOC, PSD, KYP]

    def name(self) -> str:
        return "KYPLET"

    def import_solver(self) -> None:
        """Nothing is left to import."""

    def cite(self, data: object) -> str:
        return f"@misc{{kyplet, title = {{kyplet {VERSION}}}}}"

    # CVXPY compiles a problem again when its solver is not equal to the last one.
    def __eq__(self, other: object) -> bool:
        return type(other) is type(self)

    def __hash__(self) -> int:
        return hash(type(self))

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any] | None,
        solver_cache: object = None,
    ) -> tuple[Solution, Array | None]:
        whole, h = data[keys.A].tocsc(), np.asarray(data[keys.B], dtype=float)
        whole.sum_duplicates()
        problem, blocks = Problem(data[keys.C]), list(cones(data))
        # The LMIs hold most of the entries, and are read from the columns in place.
        starts, places = (own.astype(np.int64, copy=False) for own in (whole.indptr, whole.indices))
        last = max((rows.stop for kind, rows, own in blocks if kind != "psd" or own), default=0)
        G = whole[:last].tocsr()
        for kind, rows, system in blocks:
            if system is not None:
                problem.add(multiplier(G[rows], h[rows], system))
            elif kind == "psd":
                columns = starts, places, whole.data.astype(float, copy=False)
                problem.add(Constraint("stacked", columns, (rows.start, rows.step), h[rows]))
            elif kind == "nonneg":
                # An infinite bound is none: it becomes 0 ≤ 1, whose dual is zero.
                free = h[rows] == np.inf
                problem.add(Linear(G[rows].multiply(~free[:, None]), np.where(free, 1, h[rows])))
            else:
                problem.add((Equal if kind == "zero" else Soc)(G[rows], h[rows]))
        options: dict[str, Any] = {"verbose": verbose, **(solver_opts or {})}
        solution = problem.solve(**{key: options[key] for key in options.keys() - CVXPY_OPTIONS})
        for index, (_, _, system) in enumerate(blocks):
            if system is not None:
                system.solved = solution, index
        slices = [rows for _, rows, _ in blocks]
        return solution, interruptibly(lambda: duals(solution, slices, len(h)))

    def invert(self, solution: tuple[Solution, Array | None], inverse_data: Any) -> Any:
        found, z = solution
        status = STATUSES.get(found.status, keys.SOLVER_ERROR)
        statistics = {
            keys.SETUP_TIME: found.seconds.setup,
            keys.SOLVE_TIME: found.seconds.solve,
            keys.NUM_ITERS: found.iterations,
            keys.EXTRA_STATS: found,
        }
        multipliers = {}
        if z is not None and status != keys.UNBOUNDED:
            constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
            multipliers = get_dual_values(z, extract_dual_value, constraints)
            for batch in (c for c in constraints if isinstance(c, PSD) and len(c.shape) > 2):
                multipliers[batch.id] = multipliers[batch.id].reshape(batch.shape, order="F")
        if status not in keys.SOLUTION_PRESENT:
            failure = failure_solution(status, statistics)
            failure.dual_vars = multipliers
            return failure
        value = np.nan if found.objective is None else found.objective + inverse_data[keys.OFFSET]
        return Outcome(status, value, {inverse_data[self.VAR_ID]: found.x}, multipliers, statistics)
