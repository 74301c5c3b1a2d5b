"""Build a sum or product whose terms go by cases.

Around two nested loops, SymPy lifts a condition on both indices out of the inner one, and loses its index.
"""

from __future__ import annotations

import sympy as sp

from symq.algebra.inert import inert_if_constant

MOST_TERMS = 12
LARGEST_BODY = 2_000


def loop(is_sum: bool, body: sp.Expr, index: sp.Symbol, lower: sp.Expr, upper: sp.Expr) -> sp.Expr:
    """Written out or cut in two where that removes the cases."""
    operator, join = (sp.Sum, sp.Add) if is_sum else (sp.Product, sp.Mul)
    has_cases = any(each.has(index) for each in body.atoms(sp.Piecewise))
    is_short = lower.is_Integer and upper.is_Integer and 0 <= upper - lower < MOST_TERMS
    if has_cases and is_short and sum(1 for _ in sp.preorder_traversal(body)) < LARGEST_BODY:
        terms = [body.xreplace({index: sp.Integer(value)}) for value in range(lower, upper + 1)]
        if not any(term.has(sp.zoo, sp.nan) for term in terms):
            return join(*terms)
    pieces = [(body, lower, upper)]
    if (gap := _gap(body, index, join.identity)) is not None:
        term = body.args[0].expr
        pieces = [(term, lower, sp.Min(gap - 1, upper)), (term, sp.Max(gap + 1, lower), upper)]
    return join(*(inert_if_constant(operator(term, (index, *limits))) for term, *limits in pieces))


def _gap(body: sp.Expr, index: sp.Symbol, neutral: sp.Expr) -> sp.Expr | None:
    """The one value that is left out, if it follows an outer index."""
    if not isinstance(body, sp.Piecewise) or body.args[1:] != ((neutral, sp.true),):
        return None
    condition = body.args[0].cond
    if not isinstance(condition, sp.Ne) or index not in condition.args:
        return None
    gap = condition.rhs if condition.lhs == index else condition.lhs
    return gap if gap.is_integer and gap.has(sp.Dummy) and not gap.has(index) else None
