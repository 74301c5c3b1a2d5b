"""Arguments that simulations and sweeps read alike."""

from __future__ import annotations

from collections.abc import Iterable

import sympy as sp

from symq.model.expressions import parse_query
from symq.model.model import Model
from symq.report.tables import visible_variables


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def typed(queries: Iterable[str]) -> list[tuple[str, str, str]]:
    """The name, text and place of each query that was given as an argument."""
    return [(text, text, f"query '{text}'") for text in dict.fromkeys(queries)]


def named_queries(model: Model, queries: Iterable[tuple[str, str, str]]) -> list[tuple[str, sp.Expr]]:
    """The queries, else the model's quantities, else each number's mean and each label's probability."""
    named = [(name, parse_query(text, model, place=place, free=True)) for name, text, place in queries]
    if named or model.quantities:
        return named or list(model.quantities)
    texts = []
    for each in visible_variables(model):
        texts += [f"P({each.name} == {label})" for label in each.labels] or [f"E({each.name})"]
    return named_queries(model, typed(texts))
