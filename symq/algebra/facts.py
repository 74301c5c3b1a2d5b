"""What follows from a set of equalities and inequalities. Answers are certain, or None."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.satisfiability import is_linear_in_integers, satisfy


class Facts:
    """A conjunction of conditions, beside what the symbols' own assumptions say."""

    def __init__(self, conditions: Iterable[Boolean] = ()) -> None:
        parts = (part for condition in conditions for part in sp.And.make_args(condition))
        self.conditions: tuple[Boolean, ...] = tuple(dict.fromkeys(part for part in parts if part != sp.true))

    def also(self, *conditions: Boolean) -> Facts:
        return Facts((*self.conditions, *conditions))

    def possible(self) -> bool:
        """False only when the conditions certainly contradict each other."""
        whole = frozenset(filter(is_linear_in_integers, self.conditions))
        return _possible(whole) and _possible(frozenset(self.conditions))

    def implies(self, condition: Boolean) -> bool:
        """True only when the condition certainly holds wherever the facts do."""
        if condition in (sp.true, sp.false):
            return bool(condition)
        return not _possible(self._bearing_on(condition) | {sp.Not(condition)})

    def decide(self, condition: Boolean) -> bool | None:
        if self.implies(condition):
            return True
        return False if self.implies(sp.Not(condition)) else None

    def sign(self, expression: sp.Expr) -> int | None:
        """1 or -1 where the sign is strict and certain."""
        if self.implies(expression > 0):
            return 1
        return -1 if self.implies(expression < 0) else None

    def example(self, condition: Boolean = sp.true) -> dict[sp.Symbol, sp.Rational] | None:
        """Values that meet the facts and the condition. A hint: check it before relying on it."""
        found = satisfy(frozenset((*self.conditions, condition)))
        return found if isinstance(found, dict) else None

    def _bearing_on(self, condition: Boolean) -> frozenset[Boolean]:
        # Dropping facts is sound. It keeps questions about indices in fast, complete linear arithmetic.
        rest = list(self.conditions)
        if is_linear_in_integers(condition):
            rest = list(filter(is_linear_in_integers, rest))
        symbols = set(condition.free_symbols)
        chosen: set[Boolean] = set()
        while near := [each for each in rest if each.free_symbols & symbols or not each.free_symbols]:
            chosen.update(near)
            symbols.update(*(each.free_symbols for each in near))
            rest = [each for each in rest if each not in chosen]
        return frozenset(chosen)


@lru_cache(maxsize=100_000)
def _possible(conditions: frozenset[Boolean]) -> bool:
    return satisfy(conditions, example=False) is not False
