"""Judges claims in parallel, in worker processes that are killed when a claim's time is up."""

from __future__ import annotations

import math
import multiprocessing
import os
import pickle
import signal
import sys
import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import Future, as_completed
from pathlib import Path

from pebble import ProcessExpired, ProcessPool

from symq.errors import InputError
from symq.verify.check_file import CheckFile
from symq.verify.claims import Claim
from symq.verify.diagnosis import examine
from symq.verify.verdict import Report, Verdict

TIME_LIMIT = 60.0

_files: Sequence[CheckFile] = ()


def run(
    files: Sequence[CheckFile],
    time_limit: float = TIME_LIMIT,
    jobs: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> tuple[Report, ...]:
    if not 0 < time_limit < math.inf:
        raise InputError("the time limit must be a number of seconds above 0", "--time-limit")
    if jobs is not None and jobs < 1:
        raise InputError("at least one worker is needed", "--jobs")
    tasks = [(file, claim) for file, each in enumerate(files) for claim in range(len(each.claims))]
    verdicts: dict[tuple[int, int], Verdict] = {}
    # Forking spares each worker the imports, and scripts need no `__main__` guard; it is safe on Linux only.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    workers = max(min(jobs or _cores(), len(tasks)), 1)
    with tempfile.TemporaryDirectory(prefix="symq-") as folder:
        pool = ProcessPool(workers, initializer=_start, initargs=[files], context=context)  # type: ignore[arg-type]
        try:
            notes = {task: Path(folder, f"{task[0]}-{task[1]}") for task in tasks}
            futures = {pool.schedule(_work, [*task, notes[task]], timeout=time_limit): task for task in tasks}
            for future in as_completed(futures):
                file, claim = task = futures[future]
                verdicts[task] = _outcome(future, files[file].claims[claim], notes[task], time_limit)
                if progress:
                    progress(len(verdicts), len(tasks))
        finally:
            pool.stop()
            pool.join()
    return tuple(
        Report(each.path, each.title, tuple(verdicts[file, claim] for claim in range(len(each.claims))))
        for file, each in enumerate(files)
    )


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def _outcome(future: Future, claim: Claim, note: Path, time_limit: float) -> Verdict:
    try:
        future.result()
        reason = ""
    except TimeoutError:
        reason = f"out of time after {time_limit:g} s; allow more with --time-limit"
    except ProcessExpired:
        reason = "its worker died, perhaps for lack of memory"
    except InputError:
        raise
    except Exception as error:  # One claim's bad luck must not cost the verdicts on the others.
        reason = f"internal error, please report it: {type(error).__name__}: {error}"
    latest: Verdict | None = pickle.loads(note.read_bytes()) if note.exists() else None
    if latest is None:
        return Verdict(claim.id, claim.latex, "undecided", reason, place=claim.place)
    return latest.interrupted(reason) if reason else latest


def _start(files: Sequence[CheckFile]) -> None:
    global _files
    _files = files
    # Ctrl-C reaches the whole process group; the parent stops the workers itself.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _work(file: int, claim: int, note: Path) -> None:
    """Leave each verdict on disk as it comes, since the worker may not live to return the last."""
    claims = _files[file].claims
    for verdict in examine(claims[claim], claims):
        draft = note.with_suffix(".draft")
        draft.write_bytes(pickle.dumps(verdict))
        draft.replace(note)
