from fractions import Fraction

import pytest
import sympy as sp
from flint import arb, fmpq
from hypothesis import given
from hypothesis import strategies as st

from symq.algebra.numbers import integer, sign, text, to_float, to_rational, to_value
from symq.errors import OutOfMethodError


@given(st.fractions())
def test_rationals_survive_the_round_trip(fraction):
    assert to_rational(to_value(sp.Rational(fraction))) == sp.Rational(fraction)


@given(st.floats(allow_nan=False, allow_infinity=False, allow_subnormal=False))
def test_floats_survive_the_round_trip(number):
    assert to_float(to_value(number)) == number


def test_a_ball_around_zero_has_no_sign():
    values = [fmpq(-1, 3), fmpq(0), arb(0), arb(2, 1), arb(1, 2)]
    assert [sign(value) for value in values] == [-1, 0, 0, 1, None]


def test_a_ball_around_an_integer_is_not_taken_for_it():
    assert (integer(arb(3)), integer(fmpq(7, 2)), integer(arb(3.5, 0.1))) == (3, None, None)
    with pytest.raises(OutOfMethodError):
        integer(arb(3, 1e-9))


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (fmpq(0), "0"),
        (fmpq(100), "100"),
        (fmpq(-1, 8), "-0.125"),
        (fmpq(2, 3), "0.666667"),
        (fmpq(3, 2) * fmpq(10) ** 5000, "1.5e5000"),
        (fmpq(10) ** -5000, "1e-5000"),
        (arb(1e-9, 1e-3), "0 ± 0.0011"),
    ],
)
def test_text_is_short_and_never_overflows(value, expected):
    assert text(value, 6) == expected


@given(st.fractions(1, 999), st.integers(2, 12))
def test_text_shows_only_digits_that_hold_for_the_whole_ball(middle, places):
    shown = text(arb(to_value(middle), fmpq(1, 10**places)), 30)
    unit = Fraction(1, 10 ** len(shown.partition(".")[2]))
    assert abs(Fraction(shown) - middle) + Fraction(1, 10**places) <= unit
