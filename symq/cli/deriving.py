"""`symq derive`."""

from __future__ import annotations

import json
from collections.abc import Sequence

from symq import api
from symq.errors import InputError
from symq.model.loading import load_model
from symq.report.data import derive_data, equations_data
from symq.report.derivations import derivation_latex, derivation_text, equations_latex, equations_text
from symq.report.steps import steps_latex, steps_text
from symq.solve.derivation import Derivation


def derive(
    path: str,
    queries: Sequence[str],
    assignments: Sequence[str],
    values: str | None,
    with_equations: bool,
    with_steps: bool,
    as_latex: bool,
    as_json: bool,
) -> None:
    model, at = load_model(path), read_assignments(assignments)
    equations = api.equations(model, at=at, values=values) if with_equations else ()
    derivation = (
        api.derive(model, *queries, at=at, values=values)
        if queries or not with_equations
        else Derivation(model, ())
    )
    if as_json:
        more = {"equations": equations_data(equations, model)} if with_equations else {}
        print(json.dumps(derive_data(derivation, with_steps) | more, indent=2))
        return
    blocks = [(equations_latex if as_latex else equations_text)(equations, model)] if with_equations else []
    blocks += [(steps_latex if as_latex else steps_text)(derivation)] if with_steps and derivation else []
    blocks += [(derivation_latex if as_latex else derivation_text)(derivation)] if derivation else []
    print("\n\n".join("\n".join(block) for block in blocks))


def read_assignments(assignments: Sequence[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for assignment in assignments:
        name, equals, value = map(str.strip, assignment.partition("="))
        if not (name and equals and value):
            raise InputError(f"cannot read '{assignment}'; write name=value, such as mu=1/3", "--at")
        if found.setdefault(name, value) != value:
            raise InputError(f"'{name}' is given twice; remove one", "--at")
    return found
