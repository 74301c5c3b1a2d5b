"""Work that is worth having only if it is quick."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

from pebble import ProcessExpired

from symq.workers import finished, worker_pool

Result = TypeVar("Result")


def within(seconds: float, function: Callable[..., Result], *arguments: Any) -> Result | None:
    """The function's result, from a worker process; None if that ran out of time or memory."""
    with worker_pool(1) as pool:
        (future,) = finished([pool.schedule(function, list(arguments), timeout=seconds)])
        try:
            return future.result()
        except (TimeoutError, ProcessExpired):
            return None
