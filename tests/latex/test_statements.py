import pytest
import sympy as sp

from symq.errors import UnreadableError
from symq.latex.reader import indices_in_conditions, read
from symq.model.queries import Mean, StateVariable
from tests.latex.table import FIRST, VARIABLES, P, a, c, k, lam, mu, n, notation, q, rho, t

L, W = Mean(StateVariable("n")), Mean(StateVariable("w"))
NOTATION = notation({"L": L, "W": W})


def members(latex):
    return [
        [member.expression for member in chain.members] for chain in read(latex, NOTATION, VARIABLES).chains
    ]


def test_a_chain_keeps_its_relations_and_the_place_of_each_member():
    latex = r"$$L = a + 1 \cong 2.5 \leq c \ne q.\label{eq:a_b}$$"
    (chain,) = read(latex, NOTATION).chains
    assert chain.relations == ("=", "approx", "<=", "!=")
    assert [latex[member.start : member.end] for member in chain.members] == ["L", "a + 1", "2.5", "c", "q"]


@pytest.mark.parametrize(
    "latex",
    [
        r"L = a - q; W = c",
        r"\[ L = a - q, \quad W = c. \quad (1.22a) \]",
        r"L = a - q \mbox{ and } W = c \tag{3}",
        r"L = a - q \text{ a } W = c",
        r"L = a - q \qquad W = c",
        r"\begin{align*} L &= a - q & W &= c \nonumber \end{align*}",
        r"\begin{aligned} L &= a \\ &\quad - q \\[1.5ex] W &= c, \end{aligned} \quad (13)",
        r"\begin{gather} L = a - \\ - q \\ W = \\ = c \end{gather}",
        r"\begin{eqnarray} L &=& a - q \\ W &=& c \end{eqnarray}",
        r"\begin{cases} L = a - q; \\ W = c \end{cases}",
    ],
)
def test_two_statements_are_two_chains(latex):
    assert members(latex) == [[L, a - q], [W, c]]


def test_a_row_that_opens_with_a_relation_continues_the_chain():
    assert members(r"\begin{aligned} L &= a \\ &+ q = c, \\ &= W \end{aligned}") == [[L, a + q, c, W]]


def test_a_row_that_opens_with_a_minus_left_of_the_alignment_is_a_new_statement():
    assert members(r"\begin{align} L &= a \\ -W + q &= 0 \end{align}") == [[L, a], [q - W, 0]]


@pytest.mark.parametrize(
    ("tail", "expected"),
    [
        (r"\quad n \ge 1", n >= 1),
        (r", n = 1, 2, \dots", n >= 1),
        (r", \quad n=1,2,3,... \quad (3)", n >= 1),
        (r"; 0 \le k \le n;", (k >= 0) & (k <= n)),
        (r"\text{ for } \mu > \lambda", mu > lam),
        (r"\quad \text{pro } \mu > \lambda.", mu > lam),
        (r", \rho < 1", rho < 1),
        (r"\text{ if } \rho = 1", sp.Eq(rho, 1)),
        (r"\quad (n = 0, 1, \ldots, c - 1)", (n >= 0) & (n <= c - 1)),
        (r", n=1,2", sp.Eq(n, 1) | sp.Eq(n, 2)),
        (r", \quad n = 0", sp.Eq(n, 0)),
        (r", \quad n, k \ge 1", (n >= 1) & (k >= 1)),
        (r", n = 1, \dots, c, \; k = 0, 1", (n >= 1) & (n <= c) & (sp.Eq(k, 0) | sp.Eq(k, 1))),
        (r"\;\; n \ge 1 \text{ and } t > 0", (n >= 1) & (t > 0)),
        (r", \forall t \in [0, \infty)", t >= 0),
        (r"\text{ for all } n", sp.true),
    ],
)
def test_a_side_condition_is_never_a_statement(tail, expected):
    formula = read("P_n = a " + tail, NOTATION, VARIABLES)
    assert [[member.expression for member in chain.members] for chain in formula.chains] == [[P(n), a]]
    canonical = [
        whole.replace(lambda part: part.is_Relational, lambda part: part.canonical)
        for whole in (sp.And(*formula.conditions), expected)
    ]
    assert canonical[0] == canonical[1]


def test_each_row_keeps_its_own_conditions():
    formula = read(r"P_n &= a, & n < c \\ P_n &= q, & n \ge c", NOTATION, VARIABLES)
    assert [chain.conditions for chain in formula.chains] == [(n < c,), (n >= c,)]
    assert formula.conditions == ()


@pytest.mark.parametrize(
    "latex",
    [r"L = a, \quad \rho = 1", r"L = a \text{ and } \rho < 1", r"L > a, \rho < 1", r"L = a \; n \ge 1",
     r"L = a \\ -W = c", r"L = a, 0 \le n, k \le c", r"L = a \; (3)"],
)  # fmt: skip
def test_a_tail_that_could_be_either_is_refused(latex):
    with pytest.raises(UnreadableError, match=" or "):
        read(latex, NOTATION, VARIABLES)


@pytest.mark.parametrize(
    "latex",
    ["", "$ $", "a + c", "L =", r"L = a \quad c", r"L = a.c = q", r"L \to a", r"L = a, \mu = 0 \text{ or}"],
)
def test_text_that_states_nothing_whole_is_refused(latex):
    with pytest.raises(UnreadableError):
        read(latex, NOTATION, VARIABLES)


@pytest.mark.parametrize(
    ("latex", "expected"),
    [
        (r"P_n = a^n, \quad n = 1, 2, \dots", ("n",)),
        (r"P_k = a; 0 \le k \le K", ("k",)),
        (r"P_n = a; c \le n", ("n",)),
        (r"P_n(t) = a, \quad n \ge c, t > 0", ("n", "t")),
        (r"Q(\theta) = a \text{ for } |\theta| < 1", (r"\theta",)),
        (r"P_{i+j} = a, i, j \ge 0", ("i", "j")),
        (r"L = a, \quad \sigma = \lambda/\mu", ()),
        (r"L = a, \rho < 1", ()),
        (r"L = \frac{", ()),
    ],
)
def test_the_indices_of_side_conditions_are_found(latex, expected):
    assert indices_in_conditions(latex, NOTATION) == expected


def test_numbers_for_the_members_of_one_family_are_statements():
    table = notation({r"\lambda_{#1}": P(FIRST), "L": L})
    chains = read(r"\lambda_4 = 2, \lambda_5 = 3, \quad \lambda_6 = 7.", table).chains
    assert [(each.members[0].expression, each.conditions) for each in chains] == [
        (P(at), ()) for at in (4, 5, 6)
    ]
    for mixed in (
        r"L = 2, \lambda_4 = 2, \lambda_5 = 3",
        r"\lambda_4 = 2, c = 3",
        r"\lambda_4 = a, \lambda_5 = 3",
    ):
        with pytest.raises(UnreadableError, match="side condition or"):
            read(mixed, table)


@pytest.mark.parametrize("name", ["R.R.", "R.R", r"\text{R.R.}"])
def test_a_name_may_have_dots(name):
    table = notation({name: L})
    for latex in ("R.R. = 2 R.R. - a R.R.", r"\mathrm{R.R.} = 2 \text{R.R.} - a \cdot R.R. \quad (3)"):
        (chain,) = read(latex, table).chains
        assert [each.expression for each in chain.members] == [L, 2 * L - a * L]


@pytest.mark.parametrize("argument", ["t - s", r"t + \mu", "c - t", "t - 1"])
def test_a_steady_quantity_at_a_time_is_an_undeclared_call(argument):
    with pytest.raises(UnreadableError, match=r"unknown symbol L\("):
        members(f"W = L({argument})")


def test_other_brackets_after_a_name_are_factors():
    assert members(r"L(1 - t) = L(\lambda + \mu) = \lambda(t - a) = L(t - a)^2 = L \cdot (t - a)") == [
        [L * (1 - t), L * (lam + mu), lam * (t - a), L * (t - a) ** 2, L * (t - a)]
    ]
