"""The prover on logarithmic and binomial series, integrals and roots, as tables give them."""

import pytest
import sympy as sp
from sympy import Integral, Product, Sum, binomial, exp, factorial, gamma, log, oo, sqrt

from symq.algebra.cases import vanishes
from symq.algebra.facts import Facts
from symq.algebra.nodes import Root

a, b, x = sp.symbols("a b x", positive=True)
n = sp.Symbol("n", integer=True, nonnegative=True)
k, j = sp.Dummy("k", integer=True), sp.Dummy("j", integer=True)
u = sp.Dummy("u", real=True)
FACTS = Facts([x < 1])

IDENTITIES = [
    (Sum(x**k / k, (k, 1, oo)), -log(1 - x)),
    (Sum(x**k / (k * (k + 1)), (k, 1, oo)), 1 + (1 - x) * log(1 - x) / x),
    (Sum(binomial(2 * k, k) / (k + 1) * (x / 4) ** k, (k, 0, oo)), 2 * (1 - sqrt(1 - x)) / x),
    (Sum(binomial(-a, k) * (-x) ** k, (k, 0, oo)), (1 - x) ** -a),
    (Product(2 * k - 1, (k, 1, n)), factorial(2 * n) / 2**n / factorial(n)),
    (Product(k**2 + 3 * k + 1, (k, 0, n)), Product(j**2 + j - 1, (j, 1, n + 1))),
    (Integral(u**n * exp(-a * u), (u, 0, oo)), factorial(n) / a ** (n + 1)),
    (Integral(u ** (a - 1) * (1 - u) ** (b - 1), (u, 0, 1)), gamma(a) * gamma(b) / gamma(a + b)),
    (Integral(u ** (a - 1) * exp(-u), (u, 0, b)), sp.lowergamma(a, b)),
    (Integral(u**n * exp(-u), (u, b, oo)), factorial(n) * exp(-b) * Sum(b**k / factorial(k), (k, 0, n))),
    (Integral((1 + u) / (u + a) ** 2, (u, 0, 1)), log((1 + a) / a) + (1 - a) / (a * (1 + a))),
    (exp(Integral(a / (2 - u), (u, 1, x))), (2 - x) ** -a),
    (Root([-1, 1, 0, a], 0, 1), Root([-2, 2, 0, 2 * a], 0, oo)),
]

NEAR_MISSES = [
    (Integral(1 / (u - x), (u, 0, 1)), log((1 - x) / x)),
    (Integral(u ** (a - 2), (u, 0, 1)), 1 / (a - 1)),
    (Root([1, -4, 0, 1], 0, 1), Root([1, -4, 0, 1], 1, 3)),
    (Root([1, -9, 0, 1], -4, 0), Root([1, -9, 0, 1], 0, 1)),
]


@pytest.mark.parametrize(("left", "right"), IDENTITIES)
def test_an_identity_is_proved_and_a_shifted_one_is_not(left, right):
    assert vanishes(left - right, FACTS).provisos == ()
    assert vanishes(left - right + sp.Rational(1, 10**40), FACTS) is None


@pytest.mark.parametrize(("left", "right"), NEAR_MISSES)
def test_a_near_miss_is_not_proved(left, right):
    assert vanishes(left - right, FACTS) is None
