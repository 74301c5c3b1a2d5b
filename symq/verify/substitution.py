"""Proof of a claimed distribution by putting it into the balance equations.

An absolutely summable solution of the balance equations is a multiple of the stationary law, if there
is one closed class and the start lies in it (Foster, "On the stochastic matrices associated with
certain queuing processes"). Papers print one formula a phase, so a file's claims are pooled.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, permutations, product

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.cases import Stuck, prove
from symq.algebra.facts import Facts
from symq.algebra.nodes import Indicator
from symq.errors import OutOfMethodError, UnreadableError
from symq.model.model import Model
from symq.model.queries import Query
from symq.model.structure import (
    State,
    inflow,
    is_fixed,
    is_state,
    outflow_rate,
    state_of,
    sum_over_states,
    support,
    values_of,
)
from symq.model.validity import validity_conditions
from symq.verify.balance import require_tame_rates
from symq.verify.claims import Claim, links_of
from symq.verify.domain import domain_of
from symq.verify.goal import Goal, Proof, goal_of

MOST_ORDERS = 100


@dataclass(frozen=True)
class _Piece:
    """A formula for the probability of the states where a condition holds, in the state variables."""

    formula: sp.Expr
    condition: Boolean


def by_substitution(goal: Goal, companions: Sequence[Claim]) -> Proof | Stuck:
    model = goal.model
    own = _piece(goal)
    if own is None:
        raise OutOfMethodError("the claim is not a formula for the probability of a state")
    require_tame_rates(model)
    pieces = [own, *(piece for piece in _pieces(companions, model) if piece != own)]
    scales = set().union(*(piece.formula.atoms(Query) for piece in pieces))
    anchor = state_of(model, scales.pop()) if len(scales) == 1 else None
    if scales or (anchor is None and any(piece.formula.has(Query) for piece in pieces)):
        raise OutOfMethodError("the claimed probabilities rest on more than one unknown")
    weight = _weight(model, pieces, anchor)

    parameters = set(model.symbols.values())
    conditions = [*validity_conditions(model), *([] if goal.steady is None else [goal.steady])]
    facts = Facts((*(each for each in goal.stated if each.free_symbols <= parameters), *conditions))
    if not _has_one_closed_class(model, facts):
        raise OutOfMethodError("could not show that the steady state is unique")
    state = tuple(sp.Dummy(variable.name, integer=True) for variable in model.variables)
    total = sum_over_states(model, sp.S.One, weight)
    obligations = [
        # With an unknown scale the total is not asked for, but it must be finite.
        (total - (1 if anchor is None else sum_over_states(model, sp.S.One, weight)), "==", sp.true),
        (
            inflow(model, state, weight) - outflow_rate(model, state) * weight(state),
            "==",
            model.at_state(support(model), state),
        ),
        (weight(model.start), "!=", sp.true),
        (weight(anchor) - 1 if anchor else sp.S.Zero, "==", sp.true),
    ]
    for expression, relation, where in obligations:
        outcome = prove(expression, relation, facts.also(where, *conditions))
        if isinstance(outcome, Stuck):
            raise OutOfMethodError(f"substitution into the balance equations failed: {outcome.reason}")
        conditions += outcome.provisos
    return Proof("substitution into the balance equations", tuple(conditions))


def _weight(model: Model, pieces: list[_Piece], anchor: State | None) -> Callable[[State], sp.Expr]:
    """The first piece that covers a state gives its weight. States that none covers get none."""
    if anchor is not None:
        here = is_state(model, anchor)
        scaled = [
            _Piece(
                each.formula.replace(lambda node: isinstance(node, Query), lambda _: sp.S.One), each.condition
            )
            for each in pieces
        ]
        pieces = [*scaled, _Piece(sp.S.One, here)]
    terms, covered = [], sp.false
    for piece in pieces:
        terms.append(Indicator(piece.condition & ~covered) * piece.formula)
        covered |= piece.condition
    return lambda state: sp.Add(*(model.at_state(term, state) for term in terms))


def _pieces(claims: Sequence[Claim], model: Model) -> Iterator[_Piece]:
    for claim in claims:
        try:
            goals = [
                goal_of(link, domain_of(link))
                for link in links_of(claim)
                if link.relation == "=" and not link.printed
            ]
        except UnreadableError:
            continue
        yield from filter(None, (_piece(goal) for goal in goals if goal.model == model))


def _piece(goal: Goal) -> _Piece | None:
    model = goal.model
    state = state_of(model, goal.left)
    if state is None or goal.relation != "==":
        return None
    parameters = set(model.symbols.values())
    indices: dict[sp.Symbol, sp.Expr] = {}
    conditions = []
    for symbol, value in zip(model.state_symbols, state, strict=True):
        value = value.xreplace(indices)
        free = value.free_symbols - parameters - set(model.state_symbols)
        if not free:
            conditions.append(sp.Eq(symbol, value))
        elif len(free) == 1 and not (value - (index := free.pop())).has(index):
            indices[index] = symbol - (value - index)
        else:
            return None
    conditions += [each for each in goal.stated if not each.free_symbols <= parameters]
    queries = goal.right.atoms(Query)
    homogeneous = not queries or not (goal.right / next(iter(queries))).has(Query)
    whole = sp.Tuple(goal.right, *conditions)
    if not homogeneous or any(each.free_symbols - parameters for each in queries):
        return None
    if whole.free_symbols - parameters - set(model.state_symbols) - set(indices):
        return None
    # The claim must not reach beyond the states, where the true probability is 0 whatever it says.
    condition = sp.And(*conditions).xreplace(indices)
    if not Facts((*goal.stated, condition)).implies(support(model)):
        return None
    return _Piece(goal.right.xreplace(indices), condition)


def _has_one_closed_class(model: Model, facts: Facts) -> bool:
    """True if some lexicographic order of the states has just one state with no move downwards."""
    twin = tuple(sp.Dummy(integer=True) for _ in model.variables)
    distinct = sp.Or(*map(sp.Ne, model.state_symbols, twin))
    for rank in islice(_ranks(model), MOST_ORDERS):
        descents = (
            each.when & (each.rate > 0) & _before(rank, model.at_state(rank, each.to))
            for each in model.transitions
        )
        stuck = support(model) & ~sp.Or(*descents)
        if not facts.also(stuck, model.at_state(stuck, twin), distinct).possible():
            return True
    return False


def _ranks(model: Model) -> Iterator[sp.Tuple]:
    options = []
    for variable in model.variables:
        if is_fixed(variable) and variable.high - variable.low < 4:
            orders = permutations(values_of(variable))
            options.append(
                [
                    sp.Add(
                        *(
                            place * Indicator(sp.Eq(variable.symbol, value))
                            for place, value in enumerate(order)
                        )
                    )
                    for order in orders
                ]
            )
        else:
            options.append(
                [variable.symbol] if variable.high == sp.oo else [variable.symbol, -variable.symbol]
            )
    for keys in product(*options):
        yield from (sp.Tuple(*order) for order in permutations(keys))


def _before(rank: sp.Tuple, after: sp.Tuple) -> Boolean:
    """Whether `after` comes lexicographically before `rank`."""
    result = sp.false
    for old, new in reversed([*zip(rank, after, strict=True)]):
        result = (new - old < 0) | (sp.Eq(new - old, 0) & result)
    return result
