"""Checks of values against mpmath, and oracles to evaluate with."""

import mpmath
import sympy as sp
from flint import arb, ctx
from hypothesis import strategies as st

from symq.algebra.evaluate import evaluate

x, y, t, u, v = sp.symbols("x y t u v", real=True)
n, j = sp.symbols("n j", integer=True)
HALF = sp.Rational(1, 2)


class Hidden(sp.Expr):
    """A node that only an oracle can evaluate."""

    is_commutative = True
    is_number = False


def exact_oracle(node, point, evaluator):
    return evaluator.value(node.args[0], point)


def noisy_oracle(node, point, evaluator):
    evaluator.note("noise")
    return evaluator.value(node.args[0], point) + arb(0, 1e-50)


def rationals(low, high):
    return st.fractions(low, high, max_denominator=40).map(sp.Rational)


def check(expression, truth, point=None, *, digits=40, oracle=exact_oracle):
    """The ball holds the truth, which SymPy's mpmath evaluates, and has so many digits. Returns its notes."""
    number = evaluate(expression, point or {}, oracle=oracle)
    with mpmath.workdps(120), ctx.workdps(120):
        true = arb(str(sp.N(sp.S(truth).subs(point or {}), 110)))
        ball = arb(number.value)
        assert ball.overlaps(true * arb(1, 1e-100)), (ball, true)
        assert ball.rad() <= (abs(true) if true != 0 else 1) * arb(10) ** -digits, ball
    return number.estimates
