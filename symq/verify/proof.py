"""Exact arguments for a link. Each method is one entry of `_methods`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import sympy as sp

from symq.algebra.cases import Stuck
from symq.algebra.conditions import nonzero_denominators, tidy_conditions
from symq.algebra.facts import Facts
from symq.errors import OutOfMethodError, UndefinedError
from symq.model.queries import MeanAt, Query
from symq.solve.dispatch import without_queries
from symq.verify.balance import by_state_equations
from symq.verify.claims import Claim, Link
from symq.verify.domain import Domain
from symq.verify.goal import Goal, Proof, goal_of
from symq.verify.substitution import by_substitution


def prove_link(link: Link, domain: Domain, companions: Sequence[Claim]) -> Proof | list[Stuck | str]:
    """A proof, or where and why each method stopped."""
    goal = goal_of(link, domain)
    failures: list[Stuck | str] = []
    for method in _methods(goal, companions):
        try:
            outcome = method()
        except (OutOfMethodError, UndefinedError) as error:
            failures.append(str(error))
            continue
        if isinstance(outcome, Proof):
            return _with_side_conditions(outcome, goal)
        failures.append(outcome)
    return failures


def _methods(goal: Goal, companions: Sequence[Claim]) -> Iterator:
    if not goal.difference.has(Query):
        yield lambda: goal.attempt(goal.difference, "")
        if goal.steady not in (None, sp.true):
            yield lambda: goal.attempt(goal.difference, "", (goal.steady,))
        return
    if goal.difference.has(MeanAt) and goal.difference.has(sp.Derivative):
        yield lambda: by_state_equations(goal)
        yield lambda: _by_closed_form(goal)
        return
    yield lambda: _by_closed_form(goal)
    yield lambda: by_state_equations(goal)
    yield lambda: by_substitution(goal, companions)


def _by_closed_form(goal: Goal) -> Proof | Stuck:
    form = without_queries(goal.model, goal.difference)
    return goal.attempt(form.expression, form.method, form.conditions)


def _with_side_conditions(proof: Proof, goal: Goal) -> Proof:
    stated = Facts(goal.stated)
    facts = stated.also(*proof.conditions)
    divisors = [each for each in nonzero_denominators(goal.printed_sides, facts) if not each.has(Query)]
    return replace(proof, conditions=tidy_conditions((*proof.conditions, *divisors), stated))
