"""Products over a symbolic range, as powers and gamma functions."""

from __future__ import annotations

import sympy as sp

from symq.algebra.facts import Facts
from symq.algebra.rational import coefficients, factor_list
from symq.algebra.symbolic.forks import choose, has_vanishing_integer_factor
from symq.errors import OutOfMethodError


def close_product(body: sp.Expr, index: sp.Symbol, low: sp.Expr, high: sp.Expr, facts: Facts) -> sp.Expr:
    """The product of a factor without branches. Forks on the index where a linear factor changes sign."""
    inside = facts.also(index >= low, index <= high)
    constant, factors = factor_list(body)
    varying = sp.S.One
    for base, count in factors:
        line = coefficients(base, index)
        if not base.has(index):
            constant *= base**count
        elif line is not None and len(line) == 2:
            offset = line[0] / line[1]
            if choose(inside, index + offset, ">"):
                constant *= line[1] ** count
                varying *= (sp.gamma(high + offset + 1) / sp.gamma(low + offset)) ** count
            elif choose(inside, index + offset, "<"):
                constant *= (-line[1]) ** count
                varying *= (sp.gamma(1 - low - offset) / sp.gamma(-high - offset)) ** count
            else:
                raise OutOfMethodError("a product with a factor that is zero")
        else:
            varying *= _power_product(base, index, low, high) ** count
    # The formula gives 1 for an empty range too, as long as each of its parts is defined there.
    arguments = [node.args[0] > 0 for node in varying.atoms(sp.gamma)]
    sizes = [sp.Ne(base, 0) for base, _ in factor_list(constant)[1] if base.is_integer]
    safe = constant != 0 and all(map(facts.implies, (high >= low - 1, *arguments, *sizes)))
    if not safe and not choose(facts, high - low, ">="):
        return sp.S.One
    if constant == 0 or has_vanishing_integer_factor(facts, constant):
        return sp.S.Zero
    return constant ** (high - low + 1) * varying


def _power_product(node: sp.Expr, index: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    base, exponent = node.as_base_exp()
    line = coefficients(exponent, index)
    if base.has(index) or line is None or len(line) != 2:
        raise OutOfMethodError("a product whose factors are not linear in its index")
    return base ** sp.expand((high - low + 1) * (line[0] + line[1] * (low + high) / 2))
