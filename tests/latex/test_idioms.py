"""Shorthand that journals print, each beside the same formula written out."""

import mpmath
import pytest
import sympy as sp

from symq.algebra.nodes import Indicator
from symq.errors import UnreadableError
from symq.latex.reader import indices_in_conditions, read, read_expression
from symq.model.queries import Mean, MeanAt, StateVariable
from tests.latex.table import FIRST, SECOND, VARIABLES, notation, same

LEVEL = StateVariable("n")
NOTATION = notation({
    "L": Mean(LEVEL), "W": Mean(StateVariable("w")), "N": sp.Symbol("N", integer=True, nonnegative=True),
    "P_{#1}": Mean(Indicator(sp.Eq(LEVEL, FIRST))),
    "P_{#1}(#2)": MeanAt(Indicator(sp.Eq(LEVEL, FIRST)), SECOND),
    "G(#1)": Mean(FIRST**LEVEL), "b_{#1}": sp.Function("b")(FIRST), "g_{#1}": r"\mu + #1 \nu",
    "x_1": "a", "x_2": "q", "y_1": "h", "y_2": "p", "w_{#1}": "x_{#1}/y_{#1}", "E(X_1)": "2", "E(X_2)": "3",
})  # fmt: skip


def value(latex):
    return read_expression(latex, NOTATION, VARIABLES)


def statements(latex):
    return [
        ([member.expression for member in chain.members], chain.relations, chain.conditions)
        for chain in read(latex, NOTATION, VARIABLES).chains
    ]


@pytest.mark.parametrize(
    ("short", "long"),
    [
        (r"\lambda e^{-\mu t} * P_0(t)", r"\int_0^t \lambda e^{-\mu(t-u)} P_0(u) du"),
        (r"a P_0(t) \star e^{-t}", r"\int_0^t a P_0(u) e^{-(t-u)} du"),
        (r"a \frac{I_1(t)}{t} \ast e^{-t}", r"\int_0^t a \frac{I_1(u)}{u} e^{-(t-u)} du"),
        (r"\int_0^t P_0(u) e^{-(t-u)} * n I_n(t-u) du", r"\int_0^t P_0(u) e^{-(t-u)} n I_n(t-u) du"),
        (r"\lambda * P_0(t)", r"\lambda P_0(t)"),
        (r"z * (1 - z)", "z(1-z)"),
        (r"\prod_{j=1}^n \frac{a}{j} P_0", r"P_0 \prod_{j=1}^n \frac{a}{j}"),
        (r"\prod_{j=1}^n j \prod_{i=1}^j b_i P_0", r"P_0 \prod_{j=1}^n (j \prod_{i=1}^j b_i)"),
        (r"\prod_{j=1}^n j \prod_{i=1}^c b_i P_0", r"P_0 \cdot (\prod_{j=1}^n j) \prod_{i=1}^c b_i"),
        (r"\left(\frac{d}{dt} + a - q\right) P_0(t)", r"\frac{dP_0(t)}{dt} + (a - q) P_0(t)"),
        (r"2[a - q \partial/\partial t] P_0(t)", r"2 a P_0(t) - 2 q \frac{dP_0(t)}{dt}"),
        (r"a\,dP_0(t)/dt + d/dt P_1(t)", r"a \frac{dP_0(t)}{dt} + \frac{dP_1(t)}{dt}"),
        (r"\dot P_0(t) + \ddot{P}_1(t)", "P_0'(t) + P_1''(t)"),
        (r"G^{(2)}(1) + Q^{*(2)}(0)", r"G''(1) + Q^{*\prime\prime}(0)"),
        (r"\Big[\frac{d}{dz}G(z)\Big]_{z=1}", "G'(1)"),
        (r"\delta_{n,0} + 2\delta_{nc}", r"\mathbf{1}_{n=0} + 2 \cdot \mathbf{1}_{n=c}"),
        (r"\mu1_{\{n>0\}} + I(n<c)", r"\mu \mathbf{1}_{n>0} + \mathbf{1}_{n<c}"),
        (r"2\mskip5mu(3) a", "6a"),
        (r"\sum_{i \in \{3, 2\}} P_i", r"\sum_{i=2}^3 P_i"),
        (r"w_1 + w_2^2", "a/h + (q/p)^2"),
        (r"\underbrace{a q}_{\text{in}} - \overbrace{h}^{L}", "a q - h"),
        (r"n.P_n + 2.a", "n P_n + 2a"),
        (r"{a \mathord{\left/ {\vphantom {a q}} \right. \kern-\nulldelimiterspace} q} h", "a h / q"),
        (r"\underset{n=0}{\overset{c}{\mathop \sum}}\,n{{P}_{n}}", r"\sum_{n=0}^c n P_n"),
        (r"\Sigma_{\mathrm{n}=0}^c \mathrm{nP}_{\mathrm{n}}", r"\sum_{n=0}^c n P_n"),
        (r"\underset{z \to 1}{\lim} G(z)", r"\lim_{z \to 1} G(z)"),
        (r"{(1-a)P}_{n} {\kern 1pt} \upmu", r"(1-a) P_n \mu"),
        (r"\left( {\begin{array}{*{20}{c}} {n+1}\\ k \end{array}} \right)", r"\binom{n+1}{k}"),
        (r"a\,{}^nC_k + (1-a){}^2", r"a \binom{n}{k} + (1-a)^2"),
        (r"\mathrm{Min}(n, c) \div \textcolor{red}{a}", r"\min(n, c)/a"),
    ],
)
def test_shorthand_has_the_value_of_its_long_form(short, long):
    assert same(value(short), value(long))


@pytest.mark.parametrize(
    ("short", "long"),
    [
        (r"1+a+a^2+\cdots+a^n", "1+a+a^2+a^3+a^4+a^5"),
        (r"1+\cdots+a^n", "1+a+a^2+a^3+a^4+a^5"),
        (r"1-P_1-\dots-P_n+q", "1-P_1-P_2-P_3-P_4-P_5+q"),
        (r"P_c+P_{c+1}+...+P_n", "P_2+P_3+P_4+P_5"),
        (r"P_1+2P_2+ \cdot\cdot\cdot +nP_n", "P_1+2P_2+3P_3+4P_4+5P_5"),
        (r"1+a+\frac{a^2}{2!}+\dots+\frac{a^{n-1}}{(n-1)!}", "1+a+a^2/2+a^3/6+a^4/24"),
        (r"1+3+\dots+(2n-1)", "25"),
        (r"1+2^1+\dots+2^n", "63"),
        (r"1+\frac12+\dots+\frac1n", "137/60"),
        (r"1 \cdot 2 \cdots n - a", "120 - a"),
        (r"1 \cdot 2+2 \cdot 3+\dots+n(n+1)", "70"),
        (r"N(N-1)\cdots(N-n+1)a^n", r"7 \cdot 6 \cdot 5 \cdot 4 \cdot 3 a^5"),
        (r"n(n-1)\cdots 2\cdot 1", "120"),
        (r"a(a+1)\cdots(a+n-1)", "a(a+1)(a+2)(a+3)(a+4)"),
        (r"\frac{b_0b_1\cdots b_{n-1}}{g_1\cdots g_c}", r"\frac{b_0b_1b_2b_3b_4}{g_1g_2}"),
        (r"N^n\mu(\mu+a q)\cdots(\mu+(c+1)a q)", r"7^5\mu(\mu+aq)(\mu+2aq)(\mu+3aq)"),
        (r"(c\mu+\nu)(c\mu+2\nu)\cdot\ldots\cdot[c\mu+(n-c)\nu]", r"(2\mu+\nu)(2\mu+2\nu)(2\mu+3\nu)"),
        (r"\mu\cdot2\mu\cdots n\mu", r"120\mu^5"),
        (r"\sum_{k=1}^c N(N-1)\cdots(N-k+1)", "7 + 42"),
        (r"1+\frac12+\frac1{2^2}+\frac1{2^3}+\cdots", "2"),
        (r"1+a+\frac{a^2}{2!}+\cdots", "e^a"),
        (r"\sum_{i=1}^2 \frac{w_i E(X_i)}{x_{3-i}}", r"\frac{2a}{hq} + \frac{3q}{pa}"),
        (r"\prod_{\substack{j=1\\ j\ne c}}^4 \frac{1}{j-c}", "-1/2"),
        (r"\sum_{j=0, j \ne c}^n j", "13"),
        (r"\sum_{i=1}^2 \prod_{j=1, j \ne i}^2 \frac{y_i}{x_j - x_i}", r"\frac{h}{q-a} + \frac{p}{a-q}"),
        (r"\sum_{i=1}^n \prod_{j=1, j \ne i}^n j", "120 + 60 + 40 + 30 + 24"),
        (r"\sum_{i \in \{0, 2, 5\}} P_i", "P_0 + P_2 + P_5"),
        (r"\sum_{i \in \{0, 2, 5\}, i \ne 2} P_i", "P_0 + P_5"),
        (r"\prod_{i \in \{1, 2, \dots, n\}} i", "120"),
        (r"(a + 1)_c^2 + (2)_n + (a)_0", "(a+1)^2(a+2)^2 + 720 + 1"),
    ],
)
def test_a_series_has_the_terms_that_were_left_out(short, long):
    sizes = {"n": 5, "c": 2, "N": 7}
    found = value(short)
    found = found.xreplace({each: sizes[each.name] for each in found.free_symbols if each.name in sizes})
    assert same(found.doit(), value(long))


@pytest.mark.parametrize(
    ("latex", "words"),
    [
        (r"e^{-at} * e^{-qt}", "convolution"),
        (r"2 a e^{-at} * (1 - e^{-at})", "convolution"),
        (r"a*t*P_0(t)", "convolution"),
        (r"a e^{-q*t} * P_0(t)", "convolution"),
        (r"a e^{-t} * P_0(t) + 2*a", "convolution"),
        (r"q P_0(t) * P_1(t)", "convolution"),
        (r"1+2+\dots+2^n", "pattern"),
        (r"1+\frac12+\dots+\frac{1}{n!}", "pattern"),
        (r"1 \cdot 2 \cdots nc", "pattern"),
        (r"1 \cdot 2 \cdots n-1", "pattern"),
        (r"a e^{-t} * P_0(t) \cdot e^{t}", "convolution"),
        (r"e^{-t} \sum_{k=0}^n a I_k(t) * P_0(t)", "convolution"),
        (r"\int_0^t a e^{-u} * P_0(u) du", "convolution"),
        (r"\prod_{j=1}^n j a^n P_0", "inside the product or after"),
        (r"1+2+4+\dots+2^n", "pattern"),
        (r"1+2+4+\dots+2n", "pattern"),
        (r"1+3+\dots+n", "pattern"),
        (r"a+a^3+a^4+\dots+a^n", "pattern"),
        (r"1+a+a^2+\dots+\frac{a^n}{n!}", "pattern"),
        (r"a^2+\dots+a^{2n}", "pattern"),
        (r"1-a+a^2-\dots+a^n", "pattern"),
        (r"P_c+\dots+P_n", "pattern"),
        (r"1+a+\dots", "pattern"),
        (r"1+2+4+\dots", "pattern"),
        (r"a a \cdots a", "pattern"),
        (r"a+\dots+a^t", "pattern"),
        (r"a/\dots", "dots"),
        (r"\sum_{i=1}^3 x_i", "unknown symbol x_i"),
        (r"0\cdot5", "decimal"),
        (r"\overset{2}{a}", "use a script"),
        (r"(N)_k", "rising or a falling"),
        (r"(L)_1", "no known meaning"),
        (r"(a)_t", "no known meaning"),
        (r"{}_2F_1(a; q; z)", "hypergeometric"),
        (r"\sum_{i \in \{1, 3, \dots, n\}} i", "no list"),
        (r"\sum_{i \in \{n, \dots, 1\}} i", "downwards"),
        (r"\mathcal{L}^{-1}\{Q^*(s)\}", "Laplace transform"),
        (r"x_n", "unknown symbol x_n"),
        (r"\delta_{1,2}", "unknown symbol"),
        (r"G^{(2)}(z)", "unknown symbol"),
    ],
)
def test_shorthand_with_two_readings_or_none_is_refused(latex, words):
    with pytest.raises(UnreadableError, match=words):
        value(latex)


@pytest.mark.parametrize(
    ("short", "long"),
    [
        (r"L = a,\ for\ n\le c", r"L = a, n \le c"),
        (r"L = a if n \ge 1 and k > 0", r"L = a, n \ge 1, k > 0"),
        (r"L = a \quad for\ all\ n > 0", "L = a, n > 0"),
        (r"{L} = {a}{\rm{,}}\,\,{\rm{for}}\,\,1 \le n", r"L = a, 1 \le n"),
        (r"L = \begin{cases} a & if\ n=0 \\ q & otherwise \end{cases}",
         r"L = \begin{cases} a & n=0 \\ q & \text{otherwise} \end{cases}"),
        (r"L = a \quad \text{at } z = 1", "L = a, z = 1"),
        (r"L = a, n \in \mathbb{N}_0", r"L = a, n \ge 0"),
        (r"L = a, n \in \mathbb{Z}_+", r"L = a, n \ge 1"),
        (r"L = a, n = 1(1)c-1", r"L = a, n = 1, \dots, c-1"),
        (r"L = a, \mathrm{Re}(s) \ge 0", r"L = a, s \ge 0"),
        (r"a P_0 = P_1 \Longrightarrow L = a", "a P_0 = P_1; L = a"),
        (r"P_n = a, n > 0 \implies 2 P_n = 2a", "P_n = a; 2 P_n = 2a, n > 0"),
        (r"\therefore L = a, \text{ i.e., } W = q", "L = a; W = q"),
        (r"L \stackrel{\rm def}{=} a = \cdots = q \qquad \ldots(4)", "L = a = q"),
        (r"L = a, n = 1, 2, \ldots (4)", r"L = a, n \ge 1"),
        (r"L = a ------ (2)", "L = a"),
        (r"L = a \hspace{1cm} (2)", "L = a"),
        (r"L = a \#(3) \\ W = q \quad (iii)", "L = a; W = q"),
        (r"L = a \text{ for } n = 1 \text{ to } c", r"L = a, n = 1, 2, \ldots., c"),
        (r"L = 0.7333\ldots", "L = 0.7333"),
        (r"W = \frac{11}{14} \text{ hr} = 0.79 \text{ hours}", r"W = \frac{11}{14} = 0.79"),
        (r"L = 1.50\ (\text{customers})", "L = 1.50"),
    ],
)  # fmt: skip
def test_wording_leaves_the_statements_as_they_are(short, long):
    assert statements(short) == statements(long)


@pytest.mark.parametrize(
    ("latex", "words"),
    [
        (r"L = 2\hspace{1mm}(3)", "equation number or a factor"),
        (r"L = 2\mskip5mu(x)", "unknown symbol x"),
        (r"a = 1 \Rightarrow L = q", "assumption"),
        (r"a < 1 \Rightarrow L = q", "assumption"),
        (r"L = W \Rightarrow a = q", "assumption"),
        (r"P_0 = P_1 = \cdots = P_n", "dots"),
        (r"\frac{P_1}{P_0} = \cdots = \frac{P_n}{P_{n-1}}", "dots"),
        (r"L = a \text{ or } n < 1", "holds by itself"),
        (r"x_k = a, k = 1; x_k = q, k > 1", "unknown symbol x_k"),
        (r"x_k = a, k = 1 \text{ or } k > 1", "unknown symbol x_k"),
        (r"W = 0.5 \text{ hours} = 0.02 \text{ days}", "unknown symbol days"),
        (r"W = 30 \text{ minutes}", "unknown symbol minutes"),
    ],
)
def test_wording_that_changes_the_claim_is_refused(latex, words):
    with pytest.raises(UnreadableError, match=words):
        statements(latex)


def test_an_arrow_with_as_is_a_limit():
    (((limit, _), relations, _),) = statements(r"a^n \to 0 \quad \text{as } n \to \infty")
    assert relations == ("=",)
    assert same(limit, value(r"\lim_{n \to \infty} a^n"))


def test_a_listed_index_picks_among_numbered_names():
    (((left, _), _, _),) = statements("x_k = 1, k = 1, 2")
    assert [left.subs(VARIABLES["k"], each) for each in (1, 2)] == [value("a"), value("q")]


def test_the_letters_of_a_word_are_no_variables():
    assert indices_in_conditions(r"L = a, fo j \ge 1", NOTATION) == ()
    assert value("a q + h") == read_expression("if + h", notation({"i": "a", "f": "q"}))


def test_a_letter_of_a_condition_counts_before_it_is_known_to_be_whole():
    letter = sp.Symbol("i", real=True)
    (chain,) = read(r"i*x_i = 1 + 2 + \dots + i, i=1,2", NOTATION, {"i": letter}).chains
    assert [member.expression.subs(letter, 2).doit() for member in chain.members] == [value("2q"), 3]


@pytest.mark.parametrize(
    ("latex", "above", "below"),
    [
        (r"a {}_1F_1(2; 3; 1/4)", [2], [3]),
        (r"a\,_2F_1\left(1,2; 5; 1/4\right)", [1, 2], [5]),
        (r"a {}_0F_1(-; 2; 1/4)", [], [2]),
    ],
)
def test_a_hypergeometric_function_is_its_series(latex, above, below):
    (series,) = value(latex).atoms(sp.Sum)
    total = sum(series.function.subs(series.variables[0], term).doit() for term in range(20))
    assert float(total) == pytest.approx(float(mpmath.hyper(above, below, 0.25)))


def test_a_declared_falling_factorial_is_not_read_as_a_rising_one():
    falling = notation({"(#1)_{#2}": sp.ff(FIRST, SECOND)})
    assert read_expression("(5)_2", falling) == 20


def test_a_count_is_held_fixed_where_a_load_varies():
    loads = notation({"y": sp.Symbol("x") / read_expression("c", NOTATION), "x": sp.Symbol("x")})
    assert same(read_expression(r"\frac{d}{dy}(c y^2)", loads).doit(), 2 * sp.Symbol("x"))
    with pytest.raises(UnreadableError, match="how they vary"):
        read_expression(r"\frac{d}{dy}(x y^2)", loads)


def test_a_member_keeps_the_partners_of_its_braces():
    latex = r"\mathit{Up}(t) = 2 \text{Down}"
    (chain,) = read(latex, notation({"Up(#1)": FIRST, "Down": "a"}), VARIABLES).chains
    assert [latex[each.start : each.end] for each in chain.members] == latex.split(" = ")
