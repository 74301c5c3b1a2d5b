"""Judge a formula of a manuscript. It is refuted only if nothing left unsaid would make it right."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, islice, pairwise

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.cases import first_case
from symq.algebra.facts import Facts
from symq.algebra.numbers import to_float
from symq.errors import InputError, UnreadableError
from symq.model.queries import Query
from symq.model.text import to_text
from symq.verify.claims import Claim, Link, links_of, on_terms
from symq.verify.comparison import Comparison
from symq.verify.domain import domain_of
from symq.verify.judge import judge
from symq.verify.manuscript.guesses import Guesses, SpecialCase
from symq.verify.manuscript.omissions import definitions, excused
from symq.verify.manuscript.variables import tidied
from symq.verify.points import satisfies
from symq.verify.search import Search
from symq.verify.validity import ACCEPTED, restriction
from symq.verify.verdict import Terms, Validity, Verdict, combined

# A wrong formula is often right at one index or two, by luck.
SHORTEST_RUN = 3
NEARLY_ZERO, NEARLY_EQUAL = sp.Rational(1, 10**12), 1e-6


def judge_in_context(claim: Claim, companions: Sequence[Claim]) -> Iterator[Verdict]:
    """Like `judge`. Each verdict has the `terms` on which it was reached."""
    assert claim.guesses is not None
    try:
        links = links_of(claim)
    except UnreadableError:
        yield from judge(claim, companions)
        return
    left_out = dict(definitions(links, claim.guesses.defining))
    left_out |= {
        place: found for place, link in enumerate(links) if place not in left_out and (found := excused(link))
    }
    while True:
        terms = Terms(left_out=tuple(left_out.items()))
        kept = [place for place in range(len(links)) if place not in left_out]
        if not kept:
            yield combined([each for each in left_out.values() if each], claim.latex)
            return
        for verdict in judge(on_terms(claim, terms), companions):
            if verdict.verdict == "refuted":
                break
            yield _with_range(claim, replace(verdict, terms=terms))
        else:
            return
        refuted = [
            place for place, each in zip(kept, verdict.links, strict=True) if each.verdict == "refuted"
        ]
        excuses = {place: found for place in refuted if (found := excused(links[place], is_refuted=True))}
        if not excuses:
            yield from _Appeal(claim, claim.guesses, terms, companions).verdicts(verdict)
            return
        left_out |= excuses


def _with_range(claim: Claim, verdict: Verdict) -> Verdict:
    """The verdict, with a note of the range that symq chose for an index."""
    assert claim.guesses is not None
    narrower = verdict.terms.assumptions if verdict.terms else ()
    chosen = [each for each in claim.variables if each.symbol in claim.guesses.unranged]
    bounds = tidied([*(bound for each in chosen for bound in each.bounds), *narrower])
    bounds = tuple(each for each in bounds if each.has(*(variable.symbol for variable in claim.variables)))
    if not bounds:
        return verdict
    reason = "no range is printed" if chosen else "the printed range is open at that end"
    return replace(
        verdict, notes=(*verdict.notes, f"taken for {' and '.join(map(to_text, bounds))}: {reason}")
    )


class _Appeal:
    def __init__(self, claim: Claim, guesses: Guesses, terms: Terms, companions: Sequence[Claim]) -> None:
        self.claim, self.guesses, self.terms, self.companions = claim, guesses, terms, companions

    def verdicts(self, refuted: Verdict) -> Iterator[Verdict]:
        if found := self._holding(self.claim, ()):
            yield found
            return
        # Away from the ends of its range, so that neither counterexample nor repair rests on them.
        ranges = [each for each in self.guesses.ranges if self._has_room(each)]
        terms = replace(self.terms, assumptions=ranges[-2:][0] if ranges else ())
        inner = on_terms(self.claim, terms)
        if (
            found := self._by_prose(inner)
            or self._by_rival()
            or self._by_region(inner, refuted)
            or self._untied()
        ):
            yield found
            return
        for verdict in judge(inner, self.companions):
            yield _with_range(self.claim, replace(verdict, terms=terms))

    def _holding(self, claim: Claim, conditions: tuple[Boolean, ...]) -> Verdict | None:
        """The verdict on the widest range of its indices where it is not refuted."""
        is_new = claim is not self.claim or conditions
        for bounds in (*([()] if is_new else []), *filter(self._has_room, self.guesses.ranges)):
            terms = replace(self.terms, assumptions=(*conditions, *bounds))
            try:
                for verdict in judge(on_terms(claim, terms), self.companions):
                    if verdict.verdict == "refuted":
                        break
                else:
                    provisos = dict.fromkeys((*verdict.conditions, *conditions, *tidied(bounds)))
                    return _with_range(self.claim, replace(verdict, conditions=tuple(provisos), terms=terms))
            except InputError:  # Under these conditions a rate is negative, or there is no steady state.
                return None
        return None

    def _has_room(self, bounds: Sequence[Boolean]) -> bool:
        """Whether some index can still take two values."""
        stated = [
            *self.claim.model.admissible,
            *bounds,
            *(bound for each in self.claim.variables for bound in each.bounds),
        ]
        stated = [each.xreplace(dict(self.claim.values)) for each in stated]
        indices = [each.symbol for each in self.claim.variables if each.symbol.is_integer]
        return any(
            Facts((*stated, *(each.xreplace({index: index + 1}) for each in stated))).possible()
            for index in indices
        )

    def _by_prose(self, inner: Claim) -> Verdict | None:
        cases = [*self.guesses.cases]
        joint = [each for each in cases if each.binding and self._is_admissible(each)]
        if len(joint) > 1:
            conditions = tuple(condition for each in joint for condition in each.conditions)
            cases.append(
                replace(joint[0], latex=", ".join(each.latex for each in joint), conditions=conditions)
            )
        for case in cases:
            said = f"{case.latex}, which line {case.place.rpartition(':')[2]} mentions"
            if not self._is_admissible(case):
                if case.adjacent and case in self.guesses.cases:
                    return self._other(
                        "skipped", f"it may be meant for {said}, and that is beyond this model"
                    )
                if _holds_near_zero(inner, case):
                    return self._other(
                        "undecided",
                        f"it fails in general but holds in the limit {said}; skip it if that is meant",
                    )
            elif found := self._holding(self.claim, case.conditions):
                if case.binding and found.verdict in ACCEPTED:
                    return replace(found, notes=(*found.notes, f"taken for {said}; it fails in general"))
                if found.verdict in ACCEPTED or case.binding:
                    outcome = "holds" if found.verdict in ACCEPTED else "may hold"
                    return self._other(
                        "undecided",
                        f"it fails in general but {outcome} for {said}; if so, say it with `assume`",
                    )
        return None

    def _is_admissible(self, case: SpecialCase) -> bool:
        stated = (*self.claim.model.admissible, *case.conditions)
        return (
            bool(case.conditions)
            and Facts(each.xreplace(dict(self.claim.values)) for each in stated).possible()
        )

    def _by_rival(self) -> Verdict | None:
        for words, notation in self.guesses.rivals:
            found = self._holding(replace(self.claim, notation=notation), ())
            if found and found.verdict in ACCEPTED:
                return self._other(
                    "undecided",
                    f"it fails with the nearest definition but holds with {words}; declare that symbol",
                )
        return None

    def _by_region(self, inner: Claim, refuted: Verdict) -> Verdict | None:
        """It may be one piece of a formula, with its range in the prose."""
        indices = self.guesses.unranged
        if not indices:
            return None
        part = restriction(inner, self.companions)
        if part and not all(_is_wide(each, indices) for each in part.conditions):
            part = None
        if part is None and not all(_holds_on_a_run(link, indices) for link in _failing(inner)):
            return None
        names = " and ".join(each.name for each in indices)
        where = f"for {part.text}" if part else f"for some {names}"
        verdict = self._other(
            "undecided",
            f"no range is printed for {names}, and it holds only {where}; give the range with `for`",
        )
        return replace(verdict, holds_for=Validity(part.text, part.only, part.verdict) if part else None)

    def _untied(self) -> Verdict | None:
        """With no quantity declared, nothing says that this model is the manuscript's."""
        if self.guesses.borrowed and not any(
            isinstance(each.meaning, sp.Basic) and each.meaning.has(Query)
            for each in self.claim.notation.entries
        ):
            return self._other(
                "skipped",
                "it fails by the manuscript's own definitions; declare its symbols to have it judged",
            )
        return None

    def _other(self, verdict: str, method: str) -> Verdict:
        return Verdict(self.claim.id, self.claim.latex, verdict, method, place=self.claim.place)


def _is_wide(condition: Boolean, indices: Sequence[sp.Symbol]) -> bool:
    is_thin = isinstance(condition, sp.Eq) or (isinstance(condition, sp.Le) and condition.rhs.is_number)
    return condition.has(*indices) and not is_thin


def _failing(claim: Claim) -> list[Link]:
    links = links_of(claim)
    return [
        link for link in links if not link.is_approximation and Search(link, domain_of(link)).quick()
    ] or [*links]


def _holds_on_a_run(link: Link, indices: Sequence[sp.Symbol]) -> bool:
    """Whether it holds at several indices in a row, with sizes far enough apart to allow that."""
    search = Search(link, domain_of(link))
    sizes = [each for each in search.open if each.is_integer and each in link.claim.model.symbols.values()]
    case = first_case(search.domain.facts.also(*(each >= 5 for each in sizes)))
    points = [*search.points(case, (13, 17, 15, 21) if sizes else (3,))] if case else []
    if not points:
        return False
    point = max(
        points,
        key=lambda each: min((b - a for a, b in pairwise(sorted(each[size] for size in sizes))), default=0),
    )
    top = max((point[size] for size in sizes), default=6) + 2 * SHORTEST_RUN
    for index in (each for each in indices if each in search.open):
        row = (point | {index: sp.Integer(value)} for value in range(top))
        holds = (
            satisfies(search.domain.facts.conditions, each) and _is_telling(link, search.at(each))
            for each in row
        )
        if any(key and len([*run]) >= SHORTEST_RUN for key, run in groupby(holds)):
            return True
    return False


def _is_telling(link: Link, comparison: Comparison | None) -> bool:
    """0 = 0 says nothing, unless it is a balance."""
    if comparison is None or not comparison.holds:
        return False
    return 0 in (link.left, link.right) or to_float(comparison.left.value) != 0


def _holds_near_zero(claim: Claim, case: SpecialCase) -> bool:
    if case.vanishing is None:
        return False
    zeros = {case.vanishing: NEARLY_ZERO}
    for link in _failing(claim):
        search = Search(link, domain_of(link))
        found = [each for point in islice(search.points(), 4) if (each := search.at(point | zeros))]
        sides = [(to_float(each.left.value), to_float(each.right.value)) for each in found]
        if not sides or any(
            abs(left - right) > NEARLY_EQUAL * abs(left) or abs(left) < NEARLY_EQUAL for left, right in sides
        ):
            return False
    return True
