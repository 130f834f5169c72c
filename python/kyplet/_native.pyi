from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import Any, TypeAlias, final

from numpy.typing import NDArray

_Array: TypeAlias = NDArray[Any]
_Parts: TypeAlias = tuple[_Array, _Array | None]
_Path: TypeAlias = str | PathLike[str]
_Ends: TypeAlias = tuple[float, float, bool] | None
_Affine: TypeAlias = tuple[Matrix, list[Matrix], list[int] | None]
_Atoms: TypeAlias = tuple[object, list[tuple[float, float]] | None, Matrix | None]
_Model: TypeAlias = Mapping[str, object]
_Arrays: TypeAlias = tuple[list[_Array], _Array | None, float | None]

VERSION: str

class UnavailableError(ValueError): ...

@final
class Matrix:
    def __new__(
        cls,
        source: _Parts
        | tuple[tuple[int, int], list[int], list[int], _Parts]
        | tuple[Matrix, list[float]],
    ) -> Matrix: ...
    @staticmethod
    def symmetric(order: int, arrays: Sequence[_Array]) -> list[Matrix | None]: ...
    @property
    def shape(self) -> tuple[int, int]: ...

@final
class Flag:
    def set(self) -> None: ...

@final
class Settings:
    def __new__(
        cls,
        options: Mapping[str, object],
        flag: Flag,
        observer: Callable[[str, tuple[Any, ...]], bool] | None,
    ) -> Settings: ...

@final
class Constraint:
    @staticmethod
    def kyp(
        time: str,
        system: tuple[Matrix, Matrix, Matrix | None],
        ends: _Ends,
        p_cost: Matrix | None,
        p_positive: bool | None,
        multiplier: _Affine,
    ) -> Constraint: ...
    @staticmethod
    def polynomial(
        domain: str,
        basis: str,
        ends: _Ends,
        table: Matrix | tuple[list[Matrix], list[list[Matrix]]],
    ) -> Constraint: ...
    @staticmethod
    def lmi(f: _Affine) -> Constraint: ...
    @staticmethod
    def gauge(atoms: _Atoms, partners: _Atoms | None, x: _Affine, weight: float) -> Constraint: ...
    @staticmethod
    def nuclear_norm(f: _Affine, weight: float, bound: float | None) -> Constraint: ...
    @staticmethod
    def trace(f: _Affine, weight: float, bound: float | None) -> Constraint: ...
    @staticmethod
    def stacked(g: tuple[Any, Any, Any], rows: tuple[int, int], h: Any) -> Constraint: ...
    @staticmethod
    def linear(kind: str, g: Matrix, h: list[float]) -> Constraint: ...

@final
class Problem:
    def __new__(cls, cost: list[float]) -> Problem: ...
    @staticmethod
    def read(path: _Path, settings: Settings) -> Problem: ...
    def add(self, constraint: Constraint) -> int: ...
    def set_cost(self, cost: list[float]) -> None: ...
    def set_multiplier(self, index: int, multiplier: _Affine) -> None: ...
    def solve(self, settings: Settings) -> tuple[str, Solution]: ...
    def minimize_rank(self, rounds: int, settings: Settings) -> str: ...
    def verify(self, x: list[float], settings: Settings) -> str: ...
    def prove(self, solution: Solution, settings: Settings) -> str: ...

@final
class Solution:
    def __len__(self) -> int: ...
    def x(self) -> bytearray: ...
    def dual(self, index: int) -> _Array: ...
    def lyapunov_matrix(self, index: int) -> _Array: ...
    def band_matrix(self, index: int) -> _Array | None: ...
    def active_frequencies(self, index: int) -> list[float]: ...
    def sum_of_squares(
        self, index: int
    ) -> list[tuple[tuple[float, float], _Array, list[_Array]]]: ...

def command(words: list[str]) -> int: ...
def concerns_model(name: str) -> bool: ...
def read_model(path: _Path) -> _Arrays: ...
def write_model(
    path: _Path,
    model: _Model,
    ports: list[float | str],
    frequencies: list[float],
    passive: bool,
    settings: Settings,
) -> None: ...
def norm(model: _Model, ends: _Ends, settings: Settings) -> str: ...
def passivity(model: _Model, scattering: bool, settings: Settings) -> str: ...
def enforce_passivity(
    model: _Model, scattering: bool, ends: _Ends, settings: Settings
) -> tuple[str, _Arrays | None]: ...
def robust(
    model: _Model,
    blocks: list[str],
    multipliers: tuple[int | None, list[float]],
    gap: float,
    settings: Settings,
) -> str: ...
def fir(
    length: tuple[int | None, bool],
    rows: Sequence[tuple[list[float], list[float], list[float], float]],
    fs: float,
    class_: tuple[str, float | None, bool],
    decibels: list[float | None],
    settings: Settings,
) -> str: ...
def reduce(
    response: tuple[list[float], list[Matrix]] | _Path,
    wanted: Mapping[str, object],
    settings: Settings,
) -> tuple[str, _Arrays | None, list[float | str], list[float]]: ...
def lines(
    samples: _Parts,
    dt: float,
    bands: list[tuple[float, float]],
    detrend: bool,
    fitting: Mapping[str, object],
    settings: Settings,
) -> str: ...
def doa(
    snapshots: _Parts,
    spacing: float,
    positions: list[int] | None,
    sector: tuple[float, float] | None,
    fitting: Mapping[str, object],
    settings: Settings,
) -> str: ...
def moments(
    values: _Parts, bands: list[tuple[float, float]], cost: list[float], settings: Settings
) -> str: ...
def spectral_factor(coefficients: list[Matrix], settings: Settings) -> tuple[str, list[_Array]]: ...
