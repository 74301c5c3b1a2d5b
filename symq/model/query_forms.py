"""How each query is written, and what it is lowered to. A new query is one more entry of `QUERIES`."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import sympy as sp

from symq.algebra.nodes import Indicator
from symq.model.arithmetic import with_indicators
from symq.model.functions import FUNCTIONS
from symq.model.grammar import Node, kind_of, name_of, parts_of, walk
from symq.model.model import Model
from symq.model.names import is_name, nearest, suggestion
from symq.model.queries import Mean, MeanAt, PassageTime, Query, Transform
from symq.model.reader import Form, Reader


@dataclass(frozen=True)
class QueryForm:
    """`build` takes the model, the reader and the unread arguments. Argument number `positive` is a time."""

    usage: str
    fewest: int
    most: int
    build: Callable[..., sp.Expr]
    positive: int | None = None


def query_forms(model: Model) -> dict[str, Form]:
    return {
        name: Form(form.usage, form.fewest, form.most, partial(form.build, model))
        for name, form in QUERIES.items()
    }


def refused_queries(problem: str) -> dict[str, Form]:
    """Forms that explain why no query may stand here."""

    def refuse(name: str, reader: Reader, first: Node, *rest: Node) -> sp.Expr:
        product = f"; for a product write {name} * (...)" if name in reader.names else ""
        raise reader.error(first, f"{name}(...) is a query, and {problem}{product}")

    return {name: Form(form.usage, 1, None, partial(refuse, name)) for name, form in QUERIES.items()}


_NESTED = "queries do not nest; move it outside"


def _inside(model: Model, reader: Reader) -> Reader:
    """The scope of an observable: the state comes in, and queries go out."""
    queries = {
        name: f"'{name}' holds a query, and {_NESTED}" for name in reader.names if _holds(reader, name)
    }
    return replace(
        reader,
        forms=FUNCTIONS | refused_queries(_NESTED),
        names={name: value for name, value in reader.names.items() if name not in queries},
        variables={variable.name: variable for variable in model.variables},
        hidden=queries,
    )


def _holds(reader: Reader, name: str) -> bool:
    return bool(reader.names[name].has(Query))


def _closed(model: Model, observable: sp.Basic) -> sp.Basic:
    """Make it safe to sum the query over any of its free variables."""
    return with_indicators(
        observable, observable.free_symbols - {*model.symbols.values(), *model.state_symbols}
    )


def _observable(model: Model, reader: Reader, node: Node) -> sp.Expr:
    return _closed(model, _inside(model, reader).number(node))


def _positive(reader: Reader, node: Node) -> sp.Expr:
    value = reader.number(node)
    if value.has(Query):
        raise reader.error(node, _NESTED)
    if value.is_extended_negative or value.is_infinite:
        raise reader.error(node, "this must be finite and not negative; change it")
    return value


def _averager(
    model: Model, reader: Reader, node: Node, time: Node | None
) -> tuple[Node, Callable[[sp.Expr], sp.Expr]]:
    """What stands before any bar, and the mean given what stands after it."""
    moment = None if time is None else _positive(reader, time)

    def mean(observable: sp.Expr) -> sp.Expr:
        closed = _closed(model, observable)
        return Mean(closed) if moment is None else MeanAt(closed, moment)

    if kind_of(node) != "given":
        return node, mean
    subject, given = parts_of(node)
    condition = _inside(model, reader).condition(given)
    if condition == sp.false:
        raise reader.error(given, "this condition never holds; change it")

    def conditional(observable: sp.Expr) -> sp.Expr:
        if isinstance(observable, Indicator):
            return mean(Indicator(observable.condition & condition)) / mean(Indicator(condition))
        return mean(observable * Indicator(condition)) / mean(Indicator(condition))

    return subject, conditional


def _probability(model: Model, reader: Reader, node: Node, time: Node | None = None) -> sp.Expr:
    subject, mean = _averager(model, reader, node, time)
    return mean(Indicator(_inside(model, reader).condition(subject)))


def _expectation(model: Model, reader: Reader, node: Node, time: Node | None = None) -> sp.Expr:
    subject, mean = _averager(model, reader, node, time)
    return mean(_observable(model, reader, subject))


def _variance(model: Model, reader: Reader, node: Node, time: Node | None = None) -> sp.Expr:
    subject, mean = _averager(model, reader, node, time)
    observable = _observable(model, reader, subject)
    square = observable if isinstance(observable, Indicator) else observable**2
    return mean(square) - mean(observable) ** 2


def _flow(model: Model, reader: Reader, transition: Node, weight: Node | None = None) -> sp.Expr:
    name = name_of(transition)
    intensities = [each.intensity for each in model.transitions if each.name == name]
    if not intensities:
        known = [each.name for each in model.transitions if is_name(each.name)]
        remedy = suggestion(name, known) if known else "name the edges in an [edges] table"
        found = f"unknown transition '{name}'" if name else "expected the name of a transition"
        raise reader.error(transition, f"{found}; {remedy}")
    return Mean(sp.Add(*intensities) * (1 if weight is None else _observable(model, reader, weight)))


def _seen_by(model: Model, reader: Reader, transition: Node, node: Node) -> sp.Expr:
    return _flow(model, reader, transition, node) / _flow(model, reader, transition)


def _laplace(model: Model, reader: Reader, node: Node, argument: Node) -> sp.Expr:
    return Transform(_observable(model, reader, node), _positive(reader, argument))


def _time_to(model: Model, reader: Reader, node: Node) -> sp.Expr:
    return PassageTime(_closed(model, _inside(model, reader).condition(node)))


QUERIES = {
    "P": QueryForm("P(condition) or P(condition, t)", 1, 2, _probability, positive=1),
    "E": QueryForm("E(x) or E(x, t)", 1, 2, _expectation, positive=1),
    "Var": QueryForm("Var(x) or Var(x, t)", 1, 2, _variance, positive=1),
    "flow": QueryForm("flow(transition) or flow(transition, x)", 1, 2, _flow),
    "seen_by": QueryForm("seen_by(transition, x)", 2, 2, _seen_by),
    "laplace": QueryForm("laplace(x, z)", 2, 2, _laplace, positive=1),
    "time_to": QueryForm("time_to(condition)", 1, 1, _time_to),
}


def free_symbols(tree: Node, model: Model, declared: set[str]) -> dict[str, sp.Symbol]:
    """The undeclared names whose position in a query shows what they stand for."""
    known = declared | {word for each in model.variables for word in (each.name, *each.labels)}
    found: dict[str, dict[str, bool]] = {}
    for node, assumption in _positions(tree, model):
        name = name_of(node)
        if is_name(name) and name not in known and (len(name) == 1 or not nearest(name, known)):
            found.setdefault(name, {})[assumption] = True
    return {name: sp.Symbol(name, **assumptions) for name, assumptions in found.items()}


def _positions(tree: Node, model: Model) -> Iterator[tuple[Node, str]]:
    numeric = {each.name for each in model.variables if not each.labels}
    for call in walk(tree):
        if kind_of(call) != "call" or (form := QUERIES.get(name_of(parts_of(call)[0]))) is None:
            continue
        for index, argument in enumerate(parts_of(call)[1:]):
            if index == form.positive:
                yield argument, "positive"
                continue
            for node in walk(argument):
                parts = parts_of(node)
                if kind_of(node) == "power" and numeric & set(map(name_of, walk(parts[1]))):
                    yield parts[0], "real"
                elif kind_of(node) == "comparison" and numeric & set(map(name_of, walk(node))):
                    yield from ((part, "integer") for part in parts if len(name_of(part)) == 1)
