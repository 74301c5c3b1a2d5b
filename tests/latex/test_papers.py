"""Formulas as five papers print them, misprints included. The readings are model-labelled."""

import pytest
from sympy import (
    Derivative,
    Function,
    Integral,
    Limit,
    Rational,
    Subs,
    Sum,
    besseli,
    binomial,
    exp,
    factorial,
    oo,
    sqrt,
    symbols,
)

from symq.algebra.nodes import exactly
from symq.errors import UnreadableError
from symq.latex.notation import Notation
from symq.latex.reader import read_expression
from tests.latex.table import (
    FIRST,
    VARIABLES,
    P,
    Pi,
    Ps,
    Pt,
    Q,
    Qs,
    Qt,
    a,
    alpha,
    eta,
    h,
    i,
    j,
    k,
    lam,
    m,
    mu,
    n,
    notation,
    nu,
    p,
    phi,
    q,
    r,
    rho,
    s,
    same,
    t,
    u,
    z,
)

w, w1, lam_bar, mu_bar, busy, waiting, up, down = symbols("w w1 lam_bar mu_bar busy waiting up down")
queue, mean, square, MTTF, MTTR = symbols("queue mean square MTTF MTTR")
steady, gain, unknown, small_p, P_bar = symbols("steady gain unknown small_p P_bar", cls=Function)

NOTATION = notation(
    {
        "w": w,
        "w_1": w1,
        r"\bar\lambda": lam_bar,
        r"\bar\mu": mu_bar,
        r"\bar Z": busy,
        "N_{ОЖ}": waiting,
        "T_{SP}": up,
        "T_{SO}": down,
        "E(N_q)": queue,
        "E(N)": mean,
        "E(N^2)": square,
        "MTTF": MTTF,
        "MTTR": MTTR,
        "P^*(#1)": Ps(0, FIRST),
        r"\pi_{#1}": steady(FIRST),
        "k_{#1}": gain(FIRST),
        "x_{#1}": unknown(FIRST),
        "p_{#1}": small_p(FIRST),
        r"\bar{P}_{#1}": P_bar(FIRST),
    }
)

FORMULAS = [
    (r"-(\eta + \nu)Q(t) + \nu", -(eta + nu) * Qt(t) + nu),
    (
        r"\lambda P_{n-1}(t) - (\lambda + q\mu + \nu)P_n(t) + q\mu P_{n+1}(t)",
        lam * Pt(n - 1, t) - (lam + q * mu + nu) * Pt(n, t) + q * mu * Pt(n + 1, t),
    ),
    (r"\frac{\nu}{z(z + \eta + \nu)}", nu / (z * (z + eta + nu))),
    (r"\nu \int_0^t e^{-(\eta + \nu)u} du", nu * Integral(exp(-(eta + nu) * u), (u, 0, t))),
    (r"\frac{\nu}{\eta + \nu} (1 - e^{-(\eta + \nu)t})", nu / (eta + nu) * (1 - exp(-(eta + nu) * t))),
    (r"1 + \eta Q^*(z) + q\mu P_1^*(z)", 1 + eta * Qs(z) + q * mu * Ps(1, z)),
    (r"(z + \lambda + \nu)P^*(z)", (z + lam + nu) * Ps(0, z)),
    (r"\frac{w - \sqrt{w^2 - 4\lambda q\mu}}{2}", (w - sqrt(w**2 - 4 * lam * q * mu)) / 2),
    (r"z + \lambda + q\mu + \nu", z + lam + q * mu + nu),
    (r"\frac{I_{n+1}(\sqrt{\lambda q\mu}t)}{t}", besseli(n + 1, sqrt(lam * q * mu) * t) / t),
    (r"\frac{\eta(\lambda - q\mu)}{\nu(\eta + \nu)}", eta * (lam - q * mu) / (nu * (eta + nu))),
    (r"(1 - Q)(1 - \rho)", (1 - Q) * (1 - rho)),
    (r"(1 - Q)\rho^n(1 - \rho)", (1 - Q) * rho**n * (1 - rho)),
    (
        r"\frac{\lambda + \nu + q\mu - \sqrt{(\lambda + q\mu + \nu)^2 - 4\lambda q\mu}}{2q\mu}",
        (lam + nu + q * mu - sqrt((lam + q * mu + nu) ** 2 - 4 * lam * q * mu)) / (2 * q * mu),
    ),
    (r"\frac{\rho(1-Q)}{1-\rho}", rho * (1 - Q) / (1 - rho)),
    (r"\frac{\rho(1-Q)(1+\rho Q)}{(1-\rho)^2}", rho * (1 - Q) * (1 + rho * Q) / (1 - rho) ** 2),
    (r"\frac{(1-Q)\rho^q}{1-\rho}", (1 - Q) * rho**q / (1 - rho)),
    (r"E(N_q)", queue),
    (r"(Q + \pi_0) + \sum_{n=1}^{\infty} \pi_n s^n", Q + steady(0) + Sum(steady(n) * s**n, (n, 1, oo))),
    (r"\lim_{s \rightarrow 1} \Pi'(s)", Limit(Subs(Derivative(Pi(u), u), u, s), s, 1, "+-")),
    (r"\lim_{t \rightarrow \infty} Q(t)", Limit(Qt(t), t, oo)),
    (
        r"\frac{\eta}{\eta + \nu} \left(\frac{2\nu}{w_1 - 2q\mu + \sqrt{w_1^2 - 4\lambda q\mu}}\right)",
        eta / (eta + nu) * 2 * nu / (w1 - 2 * q * mu + sqrt(w1**2 - 4 * lam * q * mu)),
    ),
    (r"\frac{Q\rho(1-s) + (1-\rho)}{(1-\rho s)}", (Q * rho * (1 - s) + 1 - rho) / (1 - rho * s)),
    (r"[1 - (\pi_0 + Q)]q\mu", (1 - (steady(0) + Q)) * q * mu),
    (r"E(N^2) - E(N)^2", square - mean**2),
    (
        r"(1-Q)\rho^2(1-\rho) \frac{d}{d\rho} \left(\frac{1}{1-\rho} \right)",
        (1 - Q) * rho**2 * (1 - rho) * Derivative(1 / (1 - rho), rho),
    ),
    (r"\int_0^t \eta e^{-\eta u} du", Integral(eta * exp(-eta * u), (u, 0, t))),
    (r"\frac{MTTF}{MTTF + MTTR}", MTTF / (MTTF + MTTR)),
    (r"\frac{p\mu}{\lambda + p\mu}", p * mu / (lam + p * mu)),
    (r"\frac{T_{SP}}{T_{SP} + T_{SO}}", up / (up + down)),
    (r"\frac{\bar{\mu} - \bar{\lambda}}{\bar{\mu}}", (mu_bar - lam_bar) / mu_bar),
    (r"\frac{\lambda + \mu - \bar{\lambda}}{\lambda + \mu}", (lam + mu - lam_bar) / (lam + mu)),
    (r"P_1 \cdot \bar{P}_0", P(1) * P_bar(0)),
    (
        r"\frac{\bar{\mu}(\mu + \bar{\lambda})}{(\lambda + \bar{\lambda} + \mu)(\bar{\mu} + \bar{\lambda})}",
        mu_bar * (mu + lam_bar) / ((lam + lam_bar + mu) * (mu_bar + lam_bar)),
    ),
    (
        r"1 - P_0 + \frac{\bar{\lambda}}{(\bar{\lambda} + \mu)^2} P_0",
        1 - P(0) + lam_bar / (lam_bar + mu) ** 2 * P(0),
    ),
    (r"\exp(-\lambda t)", exp(-lam * t)),
    (r"\frac{dP_k(t)}{dt}", Derivative(Pt(k, t), t)),
    (r"n - \bar{Z} \cdot \frac{\mu}{\lambda}", n - busy * mu / lam),
    (
        r"\sum_{k=0}^r k \cdot P_k + \sum_{k=r+1}^n r \cdot P_k",
        Sum(k * P(k), (k, 0, r)) + Sum(r * P(k), (k, r + 1, n)),
    ),
    (r"\frac{N_{\text{ОЖ}}}{n}", waiting / n),
    (
        r"\frac{n!}{r^{k-r} \cdot r! \cdot (n-k)!} \cdot \left(\frac{\lambda}{\mu}\right)^k",
        factorial(n) / (r ** (k - r) * factorial(r) * factorial(n - k)) * (lam / mu) ** k,
    ),
    (r"5.009 \cdot 10^{-3}", Rational(5009, 10**6)),
    (r"(1 - \alpha) \cdot \alpha^n", (1 - alpha) * alpha**n),
    (r"\alpha - \frac{\nu}{\mu} \cdot N_{\text{ОЖ}}", alpha - nu / mu * waiting),
    (
        r"\frac{\frac{\alpha^k}{k!}}{\sum_{k=0}^n \frac{\alpha^k}{k!}"
        r" + \frac{\alpha^n}{n!} \cdot \sum_{s=1}^m \left(\frac{\alpha}{n}\right)^s}",
        alpha**k
        / factorial(k)
        / (
            Sum(alpha**k / factorial(k), (k, 0, n))
            + alpha**n / factorial(n) * Sum((alpha / n) ** s, (s, 1, m))
        ),
    ),
    (
        r"\frac{a + \phi}{h} \left[1 + \frac{a}{\phi} + \frac{a + \phi}{h} \right]^{-1}",
        (a + phi) / h / (1 + a / phi + (a + phi) / h),
    ),
    (r"(1 - p_1)/(n - 1)", (1 - small_p(1)) / (n - 1)),
    (r"0,0859", Rational(859, 10000)),
    (r"\frac{k_{i-1} + \alpha}{\alpha + 1}", (gain(i - 1) + alpha) / (alpha + 1)),
    (
        r"\frac{k_0 + \sum_{j=1}^i C_i^j \alpha^j}{(\alpha + 1)^i}",
        (gain(0) + Sum(binomial(i, j) * alpha**j, (j, 1, i))) / (alpha + 1) ** i,
    ),
    (
        r"\lim_{i \rightarrow \infty} \left( \frac{k_0 - 1}{(\alpha + 1)^i} + 1 \right)",
        Limit((gain(0) - 1) / (alpha + 1) ** i + 1, i, oo),
    ),
    (r"x_j (k_i - 1)", unknown(j) * (gain(i) - 1)),
    (r"\frac{1}{(\alpha + 1)^i / (1 - k_0) - 1}", 1 / ((alpha + 1) ** i / (1 - gain(0)) - 1)),
    (r"0,88 \cdot 10^{-4}", Rational(88, 10**6)),
]


DAMAGED = [
    (r"\sum_{k=r+1}^n k - r \cdot P_k", "k", "outside its sum"),
    (
        r"\frac{\lambda^{n-s}}{s \cdot \mu + \nu \cdot \dots \cdot [s \cdot \mu + n - s \cdot \nu]}",
        r"\dots",
        "prod",
    ),
    (r"0/94", "0/94", "decimal"),
    (r"\frac{dp^{n-1}}{d\rho}", "p", r"did you mean \rho"),
    (r"\lambda - v \cdot N_{\text{ОЖ}}", "v", r"did you mean \nu"),
]


@pytest.mark.parametrize(("latex", "expected"), FORMULAS)
def test_a_printed_formula_is_read_as_printed(latex, expected):
    assert same(exactly(read_expression(latex, NOTATION, {**VARIABLES, "i": i, "j": j})), expected)


@pytest.mark.parametrize(("latex", "culprit", "words"), DAMAGED)
def test_damaged_print_is_refused_at_the_damage(latex, culprit, words):
    without_p = Notation([entry for entry in NOTATION.entries if entry.pattern != "p"])
    with pytest.raises(UnreadableError) as caught:
        read_expression(latex, without_p, {"n": n, "s": s})
    assert latex[caught.value.start : caught.value.end].removesuffix("^{n-1}") == culprit
    assert words in caught.value.message
