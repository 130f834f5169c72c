"""Checks of scalar arguments. Every error names its argument."""

import numbers
import operator
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

# Counts cross to the compiled part as 64-bit integers.
MOST = 2**63 - 1


def instead_of(name: str, value: object, wanted: str) -> TypeError:
    return TypeError(f"{name}: is of type {type(value).__name__}, but must be {wanted}")


@contextmanager
def named(name: str) -> Iterator[None]:
    """Puts `name` before the message of a ValueError that does not know it."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def number(name: str, value: Any) -> float:
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if not isinstance(value, numbers.Real):
        raise instead_of(name, value, "a real number")
    try:
        return float(value)
    except OverflowError:
        raise ValueError(f"{name}: is too large for a double") from None


def optional_number(name: str, value: object) -> float | None:
    return None if value is None else number(name, value)


def count(name: str, value: Any, least: int = 0, most: int = MOST) -> int:
    try:
        found = operator.index(value)
    except TypeError:
        raise instead_of(name, value, "an integer") from None
    if not least <= found <= most:
        bound = f"at least {least}" if found < least else f"at most {most}"
        raise ValueError(f"{name}: is {found}, but must be {bound}")
    return found


def flag(name: str, value: object) -> bool:
    if not isinstance(value, int | np.bool_):
        raise instead_of(name, value, "True or False")
    return bool(value)


def word(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise instead_of(name, value, "a string")
    return value
