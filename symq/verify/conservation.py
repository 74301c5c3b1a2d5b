"""Proofs by conservation of flow, for any number of variables.

The states fall into cells, in each of which every observable is a polynomial. The unknowns are the means
of monomials over cells. They sum to one, and in steady state each variable gains what it loses.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement

import sympy as sp

from symq.algebra.cases import Stuck, first_case
from symq.algebra.facts import Facts
from symq.algebra.nodes import Indicator
from symq.algebra.rational import coefficients
from symq.algebra.symbolic.forks import Fork
from symq.errors import OutOfMethodError
from symq.model.model import Model
from symq.model.queries import Mean, Query
from symq.model.structure import generator, is_fixed, support, values_of
from symq.model.validity import validity_conditions
from symq.solve.in_time.growth import conserves, require_tame_rates
from symq.verify.goal import Goal, Proof

MOST_CELLS = 300
_unknown = sp.Function("mean")


def by_conservation(goal: Goal) -> Proof | Stuck:
    model, difference = goal.model, goal.difference
    queries = list(sp.ordered(difference.atoms(Query)))
    binders = difference.atoms(sp.Sum, sp.Product, sp.Integral, sp.Derivative, sp.Limit, sp.Subs)
    if any(binder.has(Query) for binder in binders) or not all(isinstance(each, Mean) for each in queries):
        raise OutOfMethodError("conservation of flow does not apply to this claim")
    require_tame_rates(model)
    conditions = [*validity_conditions(model), *([] if goal.steady is None else [goal.steady])]
    observables = [
        sp.S.One,
        *(each.observable for each in queries),
        *(generator(model, test) for test in _tests(model)),
    ]
    total, *means = _means(model, observables, Facts((*goal.stated, *conditions, support(model))))
    method = "conservation of flow" + (" (wherever a steady state exists)" if goal.steady is None else "")
    expression = difference.xreplace(dict(zip(queries, means, strict=False)))
    return goal.attempt(expression, method, conditions, [total - 1, *means[len(queries) :]])


def _tests(model: Model) -> Iterator[sp.Expr]:
    counts = [each for each in model.variables if not each.labels]
    yield from (each.symbol for each in counts if conserves(model, each.symbol))
    for variable in model.variables:
        if is_fixed(variable) and variable.high - variable.low < 6:
            yield from (Indicator(sp.Eq(variable.symbol, value)) for value in values_of(variable))
    # A product of unbounded variables may have no mean drift to speak of.
    bounded = [each.symbol for each in counts if each.high != sp.oo]
    yield from (one * other for one, other in combinations_with_replacement(bounded, 2))


def _means(model: Model, observables: Sequence[sp.Expr], facts: Facts) -> list[sp.Expr]:
    """Each observable's mean, as a combination of the unknowns."""
    first = first_case(facts)
    pending, means = [first] if first else [], [sp.S.Zero] * len(observables)
    for cell in range(MOST_CELLS):
        if not pending:
            return means
        case = pending.pop()
        try:
            scope = case.scope()
            values = [scope.resolve(each) for each in observables]
        except Fork as fork:
            pending += case.split(fork.condition)
            continue
        for position, value in enumerate(values):
            for powers, coefficient in _monomials(value, model.state_symbols):
                means[position] += coefficient * _unknown(cell, *powers)
    raise OutOfMethodError("the states fall into too many cells")


def _monomials(value: sp.Expr, symbols: Sequence[sp.Symbol]) -> Iterator[tuple[tuple[int, ...], sp.Expr]]:
    if not symbols:
        yield (), value
        return
    parts = coefficients(value, symbols[0])
    if parts is None:
        raise OutOfMethodError("an observable is not a polynomial in the state")
    for degree, part in enumerate(parts):
        yield from (((degree, *powers), each) for powers, each in _monomials(part, symbols[1:]) if each != 0)
