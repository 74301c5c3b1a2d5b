"""The functions behind the commands."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from symq.errors import OutOfMethodError
from symq.model.expressions import parse_query
from symq.model.files import Document
from symq.model.loading import load_model
from symq.model.model import Model
from symq.model.names import canonical
from symq.model.values import expand_model, is_expandable, read_values, values_file
from symq.solve.derivation import Derivation, derive_quantities
from symq.solve.equations import Equation, state_equations
from symq.solve.matrix.blocks import LevelBlocks, level_blocks
from symq.verify.check_file import CheckFile, find_check_files, load_check_file, read_claims
from symq.verify.papers import CAVEAT, paper_folders, short_name
from symq.verify.runner import TIME_LIMIT, run
from symq.verify.verdict import Report, Verdict

PathLike = str | os.PathLike[str]
Values = Mapping[str, object]
Progress = Callable[[int, int], None]


def derive(
    model: Model | PathLike, *queries: str, at: Values | None = None, values: PathLike | None = None
) -> Derivation:
    """The queries, else the model's quantities, else its stationary distribution.

    `at` gives values to some or all parameters, and overrides those of the file `values`.
    """
    model = as_model(model)
    given, place = given_values(model, at, values)
    model = expand_model(model, given, place)
    named = [
        (text, parse_query(text, model, place=f"query '{text}'", free=True))
        for text in dict.fromkeys(queries)
    ]
    named = named or list(model.quantities)
    symbols = [symbol for _, query in named for symbol in query.free_symbols]
    free = {symbol.name: symbol for symbol in symbols}
    numbers = read_values(model, given, place, extra=free)
    # One name may be a time in one query and an index in another, which are two symbols.
    for symbol in symbols:
        if symbol not in numbers and free[symbol.name] in numbers:
            numbers |= read_values(model, given, place, extra=free | {symbol.name: symbol})
    return derive_quantities(model, named, numbers)


def equations(
    model: Model | PathLike, *, at: Values | None = None, values: PathLike | None = None
) -> tuple[Equation, ...]:
    """The Kolmogorov equations, one for each region of states. In steady state inflow equals outflow."""
    model = as_model(model)
    given, place = given_values(model, at, values)
    model = expand_model(model, given, place)
    model = model.substitute(read_values(model, given, place))
    return tuple(replace(each, _model=model) for each in state_equations(model))


def blocks(
    model: Model | PathLike, *, at: Values | None = None, values: PathLike | None = None
) -> list[dict[str, Any]]:
    """The generator's blocks, as `symq derive --equations --json` lists them for a model with clocks."""
    from symq.report.blocks import blocks_data

    return blocks_data(generator_blocks(model, at=at, values=values))


def generator_blocks(
    model: Model | PathLike, *, at: Values | None = None, values: PathLike | None = None
) -> LevelBlocks:
    """The generator's blocks by level, as Kronecker expressions that hold for any matrices of the clocks."""
    model = as_model(model)
    numbers = read_values(model, *given_values(model, at, values))
    try:
        return level_blocks(model.substitute(numbers))
    except OutOfMethodError as error:
        raise OutOfMethodError(f"the generator has no repeating blocks: {error}") from None


def check(
    *paths: PathLike,
    time_limit: float = TIME_LIMIT,
    jobs: int | None = None,
    progress: Progress | None = None,
    report: PathLike | None = None,
) -> tuple[Report, ...]:
    """Judge check files, or folders of them.

    `progress` is told the claims done and their total. `report` is a .md, .tex or .html file to write.
    """
    return _audit(paths, time_limit, jobs, progress, report, are_bundled=False)


def check_claim(
    model: Model | PathLike,
    latex: str,
    notation: Mapping[str, object] | None = None,
    *,
    variables: str = "",
    at: Values | None = None,
    assume: str | Sequence[str] = (),
    time_limit: float = TIME_LIMIT,
) -> Verdict:
    """Judge one formula. The arguments are a check file's keys, with `variables` for `for`."""
    claim = {"id": "claim", "latex": latex, "for": variables, "at": at, "assume": assume}
    claims = read_claims(Document({"notation": notation, "claim": [claim]}), as_model(model))
    return run([CheckFile("", "", claims)], time_limit)[0].verdicts[0]


def papers(
    name: str | None = None,
    *,
    time_limit: float = TIME_LIMIT,
    jobs: int | None = None,
    progress: Progress | None = None,
    report: PathLike | None = None,
) -> tuple[Report, ...]:
    """Audit the bundled papers, or the one named."""
    return _audit(paper_folders(name), time_limit, jobs, progress, report, are_bundled=True)


def _audit(
    paths: Sequence[PathLike],
    time_limit: float,
    jobs: int | None,
    progress: Progress | None,
    report: PathLike | None,
    are_bundled: bool,
) -> tuple[Report, ...]:
    files = [load_check_file(path) for path in find_check_files(paths)]
    if report is None:
        return run(files, time_limit, jobs, progress)
    from symq.report.referee.file import ReportFile

    output = ReportFile(report, files)
    reports = run(files, time_limit, jobs, progress)
    names = [short_name(each.path) if are_bundled else each.path for each in reports]
    output.write(reports, names, CAVEAT if are_bundled else "")
    return reports


def init(manuscript: PathLike | None = None) -> tuple[Path, Path]:
    """Write a model and a check file to start from, and return their paths. No file is overwritten."""
    from symq.report.starter import write_starter

    made = write_starter(None if manuscript is None else os.fspath(manuscript))
    return made.model, made.check_file


def as_given(model: Model, at: Values | None, file: PathLike | None) -> Model:
    """The model with its clocks expanded, unless none of them has a value."""
    given, place = given_values(model, at, file)
    return expand_model(model, given, place) if is_expandable(model, given) else model


def as_model(model: Model | PathLike) -> Model:
    return model if isinstance(model, Model) else load_model(model)


def given_values(
    model: Model, at: Values | None, file: PathLike | None
) -> tuple[Values, Callable[[str], str]]:
    """The values of both sources in one table, and the place of each."""
    document, direct = Document({}) if file is None else values_file(model, file), dict(at or {})
    overridden = {canonical(str(key).strip()) for key in direct}
    kept = {key: value for key, value in document.data.items() if canonical(key.strip()) not in overridden}
    return kept | direct, lambda key: document.place(key) if key in kept else f"--at {key}"
