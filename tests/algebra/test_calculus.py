import pytest
import sympy as sp
from flint import fmpq
from hypothesis import given
from hypothesis import strategies as st
from sympy import Derivative, Integral, Limit, Rational, Subs, Sum, exp, log, oo, pi, sqrt

from symq.algebra.evaluate import evaluate
from symq.algebra.nodes import Indicator
from symq.errors import OutOfMethodError, UndefinedError
from tests.algebra.enclosures import (
    HALF,
    Hidden,
    check,
    j,
    n,
    noisy_oracle,
    rationals,
    t,
    u,
    v,
    x,
    y,
)


def short_sighted_oracle(node, point, evaluator):
    if point[t] > 3000:
        raise OutOfMethodError("too far")
    return noisy_oracle(node, point, evaluator)


@pytest.mark.parametrize(
    ("expression", "truth"),
    [
        (Integral(exp(-x), (x, 3, 0)), exp(-3) - 1),
        (Integral(1 / sqrt(1 - x), (x, 0, 1)), 2),
        (Integral(log(x), (x, 0, pi)), pi * log(pi) - pi),
        (Integral(1 + exp(-(10**6) * x), (x, 0, 1000)), 1000 + Rational(1, 10**6)),
        (Integral(1 + 10**12 * x**3 * Hidden(exp(-(10**6) * x)), (x, 0, 1)), 1 + Rational(6, 10**12)),
        (Integral(1 / (1 + x**2), (x, -oo, oo)), pi),
        (Integral(exp(-3 * x) * sp.besseli(1, 2 * x) / x, (x, 0, oo)), (3 - sqrt(5)) / 2),
        (Integral(sp.Min(x, Rational(1, 3)), (x, 0, 1)), Rational(5, 18)),
        (Integral(sp.Abs(sp.cos(x)), (x, 0, 3)), 2 - sp.sin(3)),
        (Integral(Indicator((x > 1000) & (x < 1001)), (x, 0, oo)), 1),
    ],
)
def test_integrals_are_estimated_and_say_so(expression, truth):
    assert check(expression, truth, digits=20)


@given(rationals(0.0625, 50), rationals(0.125, 9))
def test_the_error_of_a_gamma_integral_is_covered(rate, shape):
    body, point = t ** (y - 1) * exp(-x * t), {x: rate, y: shape}
    check(Integral(body, (t, 0, oo)), sp.gamma(y) / x**y, point, digits=20)
    check(Integral(body, (t, 0, 2)), sp.lowergamma(y, 2 * x) / x**y, point, digits=20)


def test_nested_integrals_follow_moving_limits_and_kinks():
    check(Integral(exp(-v) * exp(2 * (v - u)), (v, 0, u), (u, 0, 1)), (1 - exp(-1)) ** 2 / 2, digits=10)
    check(Integral(sp.Abs(x - y), (x, 0, 1), (y, 0, 2)), Rational(4, 3), digits=10)


def test_a_convolution_of_bessel_densities_adds_their_orders():
    def density(order, time):
        return order * sp.besseli(order, 5 * time) / time

    check(Integral(density(1, u) * density(2, t - u), (u, 0, t)), density(3, t), {t: Rational(3, 10)})


def test_an_integral_stops_where_the_oracle_sinks_into_noise():
    check(Integral(1 - Hidden(1 - exp(-t / 10)), (t, 0, oo)), 10, digits=20, oracle=short_sighted_oracle)


@pytest.mark.parametrize("body", [exp(x), 1 / (1 + x), 1 - exp(-x), sqrt(-1 - x)])
def test_an_integral_shown_to_have_no_value_is_undefined(body):
    with pytest.raises(UndefinedError):
        evaluate(Integral(body, (x, 0, oo)), {})


@pytest.mark.parametrize(
    ("expression", "truth"),
    [
        (Limit(sp.sin(x) / x, x, 0, "+-"), 1),
        (Limit((1 + 1 / x) ** x, x, oo), sp.E),
        (Limit(x * log(x), x, 0), 0),
        (Limit(sp.Abs(x) / x, x, 0, "-"), -1),
        (Limit(Hidden(2 + sqrt(x)), x, 0, "+-"), 2),
        (Limit((1 - Hidden(1 / (2 - x))) / (1 - x), x, 1, "+-"), 1),
        (Limit((1 - x) * Sum(x**n, (n, 0, oo)), x, 1, "+-"), 1),
        (Limit(Sum(1 / j**2, (j, 1, n)), n, oo), pi**2 / 6),
        (Limit(Indicator(x > 10**9) * Hidden(1 + 1 / x), x, oo), 1),
    ],
)
def test_limits_are_estimated_and_say_so(expression, truth):
    assert "limit by extrapolation" in check(expression, truth, digits=18, oracle=noisy_oracle)


def test_the_limit_of_a_continuous_formula_is_its_exact_value():
    assert evaluate(Limit(1 / (2 + x), x, 1), {}).value == fmpq(1, 3)


@given(rationals(0.125, 30), rationals(0.125, 30))
def test_a_limit_uses_what_the_oracle_gives_before_it_refuses(rate, level):
    body = Hidden(y + (1 + sp.cos(t) / 2) * exp(-x * t))
    check(Limit(body, t, oo), y, {x: rate, y: level}, digits=10, oracle=short_sighted_oracle)


@given(rationals(0.0625, 1000), rationals(0.125, 3))
def test_the_error_of_a_limit_with_a_fractional_power_is_covered(scale, power):
    body = Hidden(t / (t + x) + t ** (-y - HALF))
    check(Limit(body, t, oo), 1, {x: scale, y: power}, digits=8, oracle=noisy_oracle)


@given(rationals(0.125, 9), st.integers(1, 4))
def test_the_error_of_a_numerical_derivative_is_covered(place, order):
    body = exp(2 * x) + 1 / (1 + x)
    expression = Derivative(Hidden(body), (x, order))
    assert check(expression, body.diff(x, order), {x: place}, digits=15, oracle=noisy_oracle)


def test_derivatives_of_plain_formulas_and_power_series_are_rigorous():
    assert check(Derivative(x**y, x, y), (x**y).diff(x, y), {x: 2, y: 3}) == ()
    assert check(Subs(Derivative(Sum(x**n / 2**n, (n, 0, oo)), x, 2), x, 1), 4) == ()


def test_a_derivative_is_one_sided_where_the_other_side_is_undefined():
    check(Derivative(Hidden(sp.Piecewise((exp(x), x <= 1))), x), sp.E, {x: 1}, digits=25)


def test_a_mixed_derivative_passes_through_the_oracle():
    check(Derivative(Hidden(x**2 * y**3), x, y), 24, {x: 1, y: 2}, digits=20, oracle=noisy_oracle)


@pytest.mark.parametrize(
    "expression",
    [
        Integral(1 / x, (x, -1, 1)),
        Integral(sp.sin(x), (x, 0, oo)),
        Integral(Hidden(1 + exp(-t)), (t, 0, oo)),
        Limit(1 / x, x, 0),
        Limit(log(x), x, oo),
        Limit((-1) ** n, n, oo),
        Limit(sp.Abs(x) / x, x, 0, "+-"),
        Limit(Hidden(1 / t + exp(-t / 10**6)), t, oo),
        Derivative(sp.Abs(x), x),
        Derivative(sqrt(x), x),
    ],
)
def test_what_does_not_settle_is_refused(expression):
    with pytest.raises(OutOfMethodError):
        evaluate(expression, {x: 0}, oracle=short_sighted_oracle)
