"""Sweeps: one job on many inputs, on threads or on an executor."""

import os
import pickle
import traceback
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, TypeVar

from ._arrays import listed
from ._checks import count, instead_of
from ._native import Flag
from ._running import batch

T = TypeVar("T")
R = TypeVar("R")


@dataclass(frozen=True)
class Failure:
    """Stands in `map`'s results for an item that raised. Its `status` is "error"."""

    error: BaseException
    traceback: str
    status: ClassVar[str] = "error"

    @staticmethod
    def _of(error: BaseException) -> "Failure":
        return Failure(error, "".join(traceback.format_exception(error)))

    def __repr__(self) -> str:
        return f"Failure({self.error!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        # An exception that does not survive pickling would break a whole pool of processes.
        try:
            error = pickle.loads(pickle.dumps(self.error))
        except Exception:
            error = RuntimeError(repr(self.error))
        return Failure, (error, self.traceback)


def map(
    function: Callable[..., R],
    items: Iterable[T],
    *,
    executor: Any = None,
    workers: int | None = None,
    **keywords: Any,
) -> list[R | Failure]:
    """`[function(item, **keywords) for item in items]`, in parallel and in order.

    An item that raises, or whose worker dies, gives a `Failure`, and the others go on. Ctrl-C
    cancels those that have not begun, and on the default threads also stops those that have.

    Args:
        function: A job such as `kyplet.solve`, or your own function that calls one.
        items: Its first argument, for each call.
        executor: Any `concurrent.futures` executor, or a Dask client. It is left open.
        workers: Without an executor, the number of threads; by default one for each core. Jobs on
            those threads run with `threads=1` unless they say otherwise.
    """
    if not callable(function):
        raise instead_of("function", function, "callable, such as kyplet.solve")
    work, given = partial(attempt, function, keywords), listed("items", items, "a list of inputs")
    if executor is not None:
        if workers is not None:
            raise ValueError("workers: cannot be combined with executor, which has its own")
        if not hasattr(executor, "submit"):
            raise instead_of("executor", executor, "a concurrent.futures executor or a Dask client")
        # A Dask client would otherwise take calls with equal arguments to be one.
        options = {"pure": False} if hasattr(executor, "get_executor") else {}
        return gather(partial(executor.submit, **options), work, given)
    stop = Flag()
    threads = cores() if workers is None else count("workers", workers, least=1)
    with ThreadPoolExecutor(threads, "kyplet", initializer=batch.set, initargs=(stop,)) as pool:
        try:
            return gather(pool.submit, work, given)
        finally:
            stop.set()


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def attempt(function: Callable[..., R], keywords: dict[str, Any], item: object) -> R | Failure:
    try:
        return function(item, **keywords)
    except Exception as error:
        return Failure._of(error)


def gather(
    submit: Callable[..., Any], work: Callable[[T], R | Failure], items: list[T]
) -> list[R | Failure]:
    futures: list[Any] = []
    try:
        for item in items:
            try:
                # Inside a partial, a tuple or a string cannot be taken for a task or a key by Dask.
                futures.append(submit(partial(work, item)))
            except Exception as error:
                futures.append(Failure._of(error))
        return [future if isinstance(future, Failure) else outcome(future) for future in futures]
    except BaseException:
        for future in futures:
            if not isinstance(future, Failure):
                future.cancel()
        raise


def outcome(future: Any) -> Any:
    try:
        error = future.exception()
        return future.result() if error is None else Failure._of(error)
    except Exception as lost:
        # It was cancelled, or its result could not be brought back.
        return Failure._of(lost)
