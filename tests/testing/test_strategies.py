from fractions import Fraction

import pytest
from hypothesis import find, given, settings

import symq
from symq.testing import parameters
from tests.support import queue

SERVERS = queue(service="min(j, c) * mu", sizes=["c"], assume=["c >= 1"])
ROOM = queue("K", service="min(j, c) * mu", sizes=["K", "c"], assume=["c >= 1", "K >= c"])


def drawn(strategy, examples=200):
    points = []
    settings(max_examples=examples)(given(strategy)(lambda point: points.append(point)))()
    return points


def test_stable_points_come_within_a_billionth_of_full_load():
    points = drawn(parameters(SERVERS))
    slack = [1 - Fraction(each["lambda"]) / (each["c"] * Fraction(each["mu"])) for each in points]
    assert 0 < min(slack) < 1e-9
    assert {tuple(map(type, each.values())) for each in points} == {(float, float, int)}
    assert min(each["c"] for each in points) == 1
    assert max(each["c"] for each in points) > 170


def test_finite_queues_meet_equal_and_nearly_equal_rates():
    points = drawn(parameters(ROOM), 400)
    assert all(1 <= each["c"] <= each["K"] for each in points)
    assert any(each["K"] == each["c"] > 1 for each in points)
    assert any(0 < abs(each["lambda"] / each["mu"] - 1) < 1e-8 for each in points)
    assert any(each["c"] > 1 and abs(each["lambda"] / each["mu"] / each["c"] - 1) < 1e-5 for each in points)


def test_points_shrink_to_small_whole_numbers():
    smallest = find(parameters(ROOM), lambda point: point["c"] > 1)
    assert smallest == {"lambda": 1, "mu": 1, "K": 2, "c": 2}


def test_the_caller_fixes_and_bounds_parameters():
    for point in drawn(parameters(SERVERS, at={"mu": "1/2", "c": (3, 5), "λ": (1, 100)}), 50):
        assert point["mu"] == 0.5
        assert 3 <= point["c"] <= 5
        assert 1 <= point["lambda"] < point["c"] / 2


def test_stability_can_be_waived():
    assert any(each["lambda"] > each["mu"] for each in drawn(parameters(queue(), stable=False), 50))


@pytest.mark.parametrize(
    ("assumption", "holds"), [("p + q < 1", lambda p, q: p + q < 1), ("p + q == 1", lambda p, q: p + q == 1)]
)
def test_assumptions_among_probabilities_are_met(assumption, holds):
    kinds = dict.fromkeys("pq", "probability")
    model = symq.build_model(edges=["a -> b: p", "b -> a: q"], parameters=kinds, assume=[assumption])
    points = drawn(parameters(model), 50)
    assert len(points) == 50
    assert all(holds(Fraction(each["p"]), Fraction(each["q"])) for each in points)


@pytest.mark.parametrize(
    ("at", "message"),
    [
        ({"lamda": 1}, "did you mean 'lambda'"),
        ({"c": (5, 3)}, "lowest, highest"),
        ({"c": 1.5}, "whole number"),
        ({"c": 0}, "no values meet"),
        ({"c": 2, "mu": 1, "lambda": (2, 3)}, "no values meet"),
    ],
)
def test_impossible_requests_are_refused(at, message):
    with pytest.raises(symq.InputError, match=message):
        parameters(SERVERS, at=at)
