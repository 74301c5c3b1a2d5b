from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from scipy.linalg import expm

import symq
from symq import InputError, build_model
from tests.clocked import BURSTS, ERLANG, MIXED, single_server


def exact(model, query, **at):
    return symq.derive(model, query, at=at)[query].expression


def lifetime():
    return build_model(
        parameters={"S": "ph"},
        state={"unit": ["up", "down"]},
        start={"unit": "up"},
        transitions={"failure": {"on": "S", "when": "unit == up", "to": {"unit": "down"}}},
    )


def test_clocks_given_as_symbols_are_exponential():
    found = exact(single_server(), "E(n)", D="lambda", S="mu")
    arrival, service = sp.symbols("lambda mu", positive=True)
    assert sp.cancel(found - arrival / (service - arrival)) == 0


def test_symbolic_entries_give_the_formula_of_pollaczek_and_khinchine():
    erlang = {"initial": [1, 0], "generator": [["-mu", "mu"], [0, "-mu"]]}
    rate, mu = sp.symbols("D mu", positive=True)
    load = 2 * rate / mu
    expected = load + rate**2 * (6 / mu**2) / (2 * (1 - load))
    assert sp.cancel(exact(single_server("rate"), "E(n)", S=erlang) - expected) == 0


def test_a_loss_system_depends_on_the_mean_service_time_alone():
    load = 2 * (Fraction(1, 4) + Fraction(3, 4) / 6)
    assert exact(single_server("rate", top=1), "P(n == 1)", D=2, S=MIXED) == load / (1 + load)


def test_a_clock_that_runs_at_the_start_begins_in_its_initial_distribution():
    law = {"initial": ["1/3", "2/3"], "generator": [[-2, 1], ["1/2", -5]]}
    initial, generator = np.array([1, 2]) / 3, np.array([[-2, 1], [0.5, -5]])
    found = symq.derive(lifetime(), "time_to(unit == down)", "P(unit == up, 1/2)", at={"S": law})
    expected = initial @ np.linalg.solve(-generator, [1, 1]), initial @ expm(generator / 2) @ [1, 1]
    assert [each.value for each in found.values()] == pytest.approx(expected, rel=1e-12)


def test_flows_count_batches_and_what_they_bring():
    model, at = single_server(top=3), {"D": BURSTS, "S": ERLANG}
    assert exact(model, "flow(arrival, batch)", **at) == exact(model, "flow(service)", **at)
    assert 1 < exact(model, "seen_by(arrival, batch)", **at) < 2


def test_the_distribution_is_over_the_declared_states():
    found = symq.derive(single_server(top=2), at={"D": BURSTS, "S": ERLANG})
    assert list(found) == ["P(n == 0)", "P(n == 1)", "P(n == 2)"]
    assert sum(each.expression for each in found.values()) == 1


def test_descriptors_of_a_phase_type_time_are_those_of_the_textbook():
    erlang = {"initial": [1, 0, 0], "generator": [["-mu", "mu", 0], [0, "-mu", "mu"], [0, 0, "-mu"]]}
    mu, queries = sp.Symbol("mu", positive=True), ("rate(S)", "moment(S, 2)", "scv(S)", "correlation(S, 2)")
    found = symq.derive(lifetime(), *queries, at={"S": erlang})
    assert [each.expression for each in found.values()] == [mu / 3, 12 / mu**2, sp.Rational(1, 3), 0]


def test_descriptors_of_alternating_intervals():
    """Intervals of mean 1 and 1/3 take turns, and the short ones end in a pair."""
    turns = [[[-1, 0], [0, -3]], [[0, 1], [0, 0]], [[0, 0], [3, 0]]]
    queries = ("batch_rate(D)", "rate(D)", "scv(D)", "correlation(D, 1)", "correlation(D, 2)")
    found = symq.derive(single_server(), *queries, at={"D": turns, "S": 1})
    mean, variance = Fraction(2, 3), Fraction(10, 9) - Fraction(4, 9)
    lags = [(joint - mean**2) / variance for joint in (Fraction(1, 3), Fraction(5, 9))]
    assert [each.expression for each in found.values()] == [
        1 / mean,
        3 / (2 * mean),
        variance / mean**2,
        *lags,
    ]


def test_arrays_of_floats_may_miss_their_row_sums_by_rounding():
    events = np.random.default_rng(1).random((3, 3))
    quiet = -np.diag(events.sum(axis=1))
    values, vectors = np.linalg.eig((quiet + events).T)
    phases = vectors[:, values.real.argmax()].real
    found = exact(single_server("map"), "rate(D)", D=np.array([quiet, events]), S=1)
    assert float(found) == pytest.approx(phases @ events.sum(axis=1) / phases.sum())


@pytest.mark.parametrize(
    ("at", "message"),
    [
        ({"S": 0}, "the rate S cannot be 0"),
        ({"S": [[-1]]}, "S is a ph clock; give one rate, or a table"),
        ({"S": ERLANG | {"initial": [1]}}, "S.initial has length 1"),
        ({"S": ERLANG | {"initial": [1, 1]}}, "S.initial sums to 2"),
        ({"S": ERLANG | {"initial": [2, -1]}}, "S.initial, entry 2 is -1"),
        ({"S": ERLANG | {"initial": [0, 1]}}, "S never enters phase 1"),
        ({"S": ERLANG | {"generator": [[-4, 4], [-1, -4]]}}, "S.generator, row 2, column 1 is -1"),
        ({"S": ERLANG | {"generator": [[-4, 5], [0, -4]]}}, "row 1 of S.generator sums to 1"),
        ({"S": ERLANG | {"generator": [[-4, 1], [0, 0]]}}, "S never ends from phase 2"),
        ({"S": ERLANG | {"generator": [[-4, "4 +"], [0, -4]]}}, "S.generator, row 1, column 2: column"),
        ({"S": ERLANG | {"generator": [["-n", 0], [0, -4]]}}, "'n' has another meaning"),
        ({"S": ERLANG | {"generator": [[-1, "p"], [0, -4]]}, "p": 2}, "the model assumes"),
        ({"S": ERLANG | {"generator": [["-a", "a"], [0, "1 - b"]]}, "b": 1}, "S never ends from phase 1"),
        ({"D": [[[-1]]]}, "D is a bmap clock"),
        ({"D": [[[-1]], [[1], [1]]]}, "D_1 has 2 rows"),
        ({"D": [[[-1]], [[2]], [[-1]]]}, "D_2, row 1, column 1 is -1"),
        ({"D": [[[-1]], [["1.001"]]]}, "set D_0, row 1, column 1 to -1001/1000"),
        ({"D": [[[0]], [[0]]]}, "D has no events"),
        ({"D": [[[-2, 1], [0, -1]], [[1, 0], [0, 1]]]}, "no path leads from phase 2 to phase 1"),
    ],
)
def test_a_bad_value_is_refused_by_its_entry(at, message):
    with pytest.raises(InputError) as error:
        symq.derive(single_server(), "E(n)", at={"D": 1, "S": 2} | at)
    assert message in str(error.value)


def test_every_clock_needs_a_value():
    with pytest.raises(InputError, match="no value for the clock S"):
        symq.derive(single_server(), "E(n)", at={"D": 1})


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ({"on": "S", "when": "n >= 2", "to": {}}, r"'first' and 'extra' are on the clock S .* state n == 2"),
        ({"on": "S", "rate": 1, "to": {}}, "a rate or is on a clock"),
        ({"rate": "S", "to": {}}, 'write on = "S"'),
        ({"on": "S", "when": "n > 2", "to": {"n": "batch"}}, "unknown name 'batch'"),
    ],
)
def test_a_clock_that_is_misused_is_refused(extra, message):
    transitions = {"first": {"on": "S", "when": "n <= 2", "to": {"n": "n + 1"}}, "extra": extra}
    with pytest.raises(InputError, match=message):
        build_model(parameters={"S": "ph"}, state={"n": "0..3"}, start={"n": 0}, transitions=transitions)


def test_a_batch_that_leaves_the_range_is_refused_once_its_size_is_known():
    model = build_model(
        parameters={"D": "bmap"},
        state={"n": "0..3"},
        start={"n": 0},
        transitions={"arrival": {"on": "D", "when": "n < 3", "to": {"n": "n + batch"}}},
    )
    assert exact(model, "time_to(n == 3)", D=1) == 3
    with pytest.raises(InputError, match="moves n to 4"):
        exact(model, "time_to(n == 3)", D=BURSTS)
