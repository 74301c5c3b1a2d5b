"""The functions behind the commands."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence

import sympy as sp

from symq.model.expressions import parse_query
from symq.model.files import Document
from symq.model.loading import load_model
from symq.model.model import Model
from symq.model.values import load_values, read_values
from symq.solve.derivation import Derivation, derive_quantities
from symq.solve.equations import Equation, state_equations
from symq.verify.check_file import CheckFile, find_check_files, load_check_file, read_claims
from symq.verify.papers import paper_folders
from symq.verify.runner import TIME_LIMIT, run
from symq.verify.verdict import Report, Verdict

PathLike = str | os.PathLike[str]
Values = Mapping[str, object]


def derive(
    model: Model | PathLike, *queries: str, at: Values | None = None, values: PathLike | None = None
) -> Derivation:
    """The queries, else the model's quantities, else its stationary distribution.

    `at` gives values to some or all parameters, and overrides those of the file `values`.
    """
    model = _model(model)
    named = [
        (text, parse_query(text, model, place=f"query '{text}'", free=True))
        for text in dict.fromkeys(queries)
    ]
    named = named or list(model.quantities)
    free = {symbol.name: symbol for _, query in named for symbol in query.free_symbols}
    return derive_quantities(model, named, _values(model, at, values, free))


def equations(
    model: Model | PathLike, *, at: Values | None = None, values: PathLike | None = None
) -> tuple[Equation, ...]:
    """The Kolmogorov equations, one for each region of states. In steady state inflow equals outflow."""
    model = _model(model)
    return state_equations(model.substitute(_values(model, at, values, {})))


def check(
    *paths: PathLike,
    time_limit: float = TIME_LIMIT,
    jobs: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> tuple[Report, ...]:
    """Judge check files, or folders of them. `progress` is told the claims done and their total."""
    return run([load_check_file(path) for path in find_check_files(paths)], time_limit, jobs, progress)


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
    claims = read_claims(Document({"notation": notation, "claim": [claim]}), _model(model))
    return run([CheckFile("", "", claims)], time_limit)[0].verdicts[0]


def papers(
    name: str | None = None,
    *,
    time_limit: float = TIME_LIMIT,
    jobs: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> tuple[Report, ...]:
    """Audit the bundled papers, or the one named."""
    return check(*paper_folders(name), time_limit=time_limit, jobs=jobs, progress=progress)


def _model(model: Model | PathLike) -> Model:
    return model if isinstance(model, Model) else load_model(model)


def _values(
    model: Model, at: Values | None, file: PathLike | None, free: Mapping[str, sp.Symbol]
) -> dict[sp.Symbol, sp.Rational]:
    given = {} if file is None else load_values(model, file, extra=free)
    given |= read_values(model, at or {}, lambda name: f"--at {name}", extra=free)
    # Read together, so that an assumption that spans the two sources is checked too.
    return read_values(model, {symbol.name: value for symbol, value in given.items()}, "--at", extra=free)
