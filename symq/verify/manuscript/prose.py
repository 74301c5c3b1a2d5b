"""The conditions that the sentences around a display put on it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import takewhile

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import exactly
from symq.errors import UnreadableError
from symq.latex.boxes import show
from symq.latex.notation import Notation
from symq.latex.reader import read, read_expression
from symq.latex.vocabulary import RELATIONS
from symq.model.queries import Query
from symq.verify.manuscript.guesses import SpecialCase
from symq.verify.manuscript.scanning import Formula
from symq.verify.manuscript.symbols import CONTINUOUS, INDICES, Variables, boxes_of

# A remark such as "let c = 1" may govern this many displays of its section.
DISPLAYS_IN_REACH = 8
MOST_CASES = 8


class Surroundings:
    """The inline formulas near one display. `notation_for` gives the notation to read one with."""

    def __init__(
        self, formulas: Sequence[Formula], position: int, notation_for: Callable[[str], Notation]
    ) -> None:
        display, self._notation_for = formulas[position], notation_for
        before = [
            *takewhile(
                lambda each: each.section == display.section,
                formulas[max(position - 200, 0) : position][::-1],
            )
        ]
        after = [
            *takewhile(
                lambda each: each.sentence == display.sentence, formulas[position + 1 : position + 200]
            )
        ]
        sentence = [*takewhile(lambda each: each.sentence == display.sentence, before)]
        # The rows of one display share the words before it.
        lead = [*takewhile(lambda each: not each.is_display, _from_first_inline(sentence))]
        self._leading = lead if not sentence or not sentence[0].is_display else []
        self._following = [] if any(each.is_display for each in after) else after
        self._shared = [each for each in (*lead, *after) if not each.is_display]
        self._is_first = not any(each.is_display for each in sentence)
        displays = [place for place, each in enumerate(before) if each.is_display]
        reach = displays[DISPLAYS_IN_REACH] if len(displays) > DISPLAYS_IN_REACH else len(before)
        self._earlier = [each for each in before[:reach] if not each.is_display]

    def range_of(self, letter: str, variables: Variables) -> tuple[Formula, tuple[Boolean, ...]] | None:
        """The range of this index in the display's sentence, unless it may be another display's."""
        leading, following = (
            [
                (each, found)
                for each in side
                if sp.Tuple(*(found := self._conditions(each, variables))).has(variables[letter])
            ]
            for side in (self._leading, self._following)
        )
        ranges = [*leading, *following]
        if (
            len(ranges) != 1
            or (leading and not self._is_first)
            or sp.Tuple(*ranges[0][1]).has(Query, sp.Eq, sp.Ne)
        ):
            return None
        return ranges[0]

    def special_cases(self) -> tuple[SpecialCase, ...]:
        cases = {case.latex: case for case in reversed([*self._cases()])}
        return tuple(reversed(cases.values()))[:MOST_CASES]

    def _cases(self) -> Iterator[SpecialCase]:
        for formula in dict.fromkeys((*self._leading, *self._shared, *self._earlier)):
            conditions = self._conditions(formula, {})
            adjacent = formula in self._leading or formula in self._following
            latex = " ".join(formula.origin.typed.split())
            if conditions and not any(each.has(Query) for each in conditions):
                is_bound = not any(each.has(sp.Eq) for each in conditions)
                if formula in self._shared or not is_bound:
                    yield SpecialCase(
                        latex,
                        formula.place,
                        conditions,
                        adjacent,
                        formula in self._leading or (adjacent and is_bound),
                    )
            elif _fixes_a_symbol(formula) and ((rate := self._vanishing(formula)) or adjacent):
                yield SpecialCase(latex, formula.place, (), adjacent, binding=False, vanishing=rate)

    def _vanishing(self, formula: Formula) -> sp.Symbol | None:
        latex = formula.origin.expanded
        if show(boxes_of(latex)[2:]) != "0":
            return None
        try:
            value = read_expression(show(boxes_of(latex)[:1]), self._notation_for(latex))
        except UnreadableError:
            return None
        return value if value.is_Symbol and value.is_positive else None

    def _conditions(self, formula: Formula, variables: Variables) -> tuple[Boolean, ...]:
        if not any(box.text in (*RELATIONS, r"\in") for box in boxes_of(formula.origin.expanded)):
            return ()
        latex = rf"0 = 0 \text{{ for }} {formula.origin.expanded}"
        try:
            return tuple(
                map(exactly, read(latex, self._notation_for(latex), variables, slash="wide").conditions)
            )
        except UnreadableError:
            return ()


def _from_first_inline(formulas: Sequence[Formula]) -> Sequence[Formula]:
    return formulas[
        next((place for place, each in enumerate(formulas) if not each.is_display), len(formulas)) :
    ]


def _fixes_a_symbol(formula: Formula) -> bool:
    """`\\rho = 1` or `K \\to \\infty`, but not `P_0(0) = 1` or `t \\to \\infty`."""
    row = boxes_of(formula.origin.expanded)
    if len(row) < 3 or row[0].kind != "symbol" or show(row[:1]) in (*INDICES, *CONTINUOUS):
        return False
    is_number = all(box.kind == "digit" or box.text in (".", "{,}", r"\infty") for box in row[2:])
    return (
        is_number and row[1].text in ("=", r"\to") and not (row[0].sub and row[0].text in ("P", "p", r"\pi"))
    )
