"""Work that is worth having only if it is quick."""

from __future__ import annotations

import multiprocessing
import signal
import sys
from collections.abc import Callable
from typing import Any, TypeVar

from pebble import ProcessExpired, ProcessPool

Result = TypeVar("Result")


def within(seconds: float, function: Callable[..., Result], *arguments: Any) -> Result | None:
    """The function's result, from a worker process; None if that ran out of time or memory."""
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    pool = ProcessPool(1, initializer=_leave_interrupts_to_the_parent, context=context)
    try:
        return pool.schedule(function, list(arguments), timeout=seconds).result()
    except (TimeoutError, ProcessExpired):
        return None
    finally:
        pool.stop()
        pool.join()


def _leave_interrupts_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
