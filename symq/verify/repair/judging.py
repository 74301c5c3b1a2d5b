"""Put the edits that pass the screen before the judge."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import takewhile

import numpy as np
import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.errors import InputError, UnreadableError
from symq.model.expressions import parse_condition
from symq.verify.claims import Claim, links_of
from symq.verify.judge import verdict_on
from symq.verify.points import satisfies
from symq.verify.repair.changes import Proposal, applied
from symq.verify.repair.derived import derivations
from symq.verify.repair.mending import mendings
from symq.verify.repair.ranges import narrowings
from symq.verify.repair.screen import Screen
from symq.verify.repair.search import proposals
from symq.verify.validity import ACCEPTED, restriction
from symq.verify.verdict import Verdict

MOST_JUDGED = 3


def repaired(claim: Claim, verdict: Verdict, companions: Sequence[Claim]) -> Verdict | None:
    """The verdict with the first repair that the judge accepts."""
    if ranges := _other_ranges(claim, verdict):
        found = slightly_repaired(claim, verdict, companions)
        if found := found or _first_accepted(iter(ranges), claim, verdict, companions):
            return found
    return _first_accepted(_screened(claim, verdict), claim, verdict, companions)


def slightly_repaired(claim: Claim, verdict: Verdict, companions: Sequence[Claim]) -> Verdict | None:
    """The same, if one edit makes a refuted claim right on all of its range."""
    found = proposals(claim, Screen(_hint(verdict), in_general=True), most=1)
    return _first_accepted(takewhile(lambda each: not each.is_partial, found), claim, verdict, companions)


def _first_accepted(
    screened: Iterator[Proposal], claim: Claim, verdict: Verdict, companions: Sequence[Claim]
) -> Verdict | None:
    found = (each for each in screened if each.edits)
    for _ in range(MOST_JUDGED):
        with np.errstate(all="ignore"):
            proposal = next(found, None)
        if proposal is None:
            break
        edited = replace(claim, latex=applied(claim.latex, proposal.edits))
        outcome, holds_for = judged(edited, companions), None
        if proposal.is_partial and outcome != "proved":
            part = restriction(edited, companions)
            if part is None or any(map(_is_narrow, part.conditions)):
                continue
            outcome, holds_for = part.verdict, part.text
        if outcome in ACCEPTED:
            return replace(
                verdict,
                repair=edited.latex,
                edits=proposal.edits,
                repair_in_words="; ".join(" ".join(each.split()) for each in proposal.words),
                repair_verdict=outcome,
                repair_holds_for=holds_for,
            )
    return None


def rederived(claim: Claim, verdict: Verdict, companions: Sequence[Claim]) -> Verdict | None:
    """The verdict with the derived formula, if that reads back and the judge accepts it."""
    for latex in derivations(claim, verdict):
        if judged(replace(claim, latex=latex), companions) in ACCEPTED:
            return replace(verdict, derived=latex)
    return None


def _screened(claim: Claim, verdict: Verdict) -> Iterator[Proposal]:
    hint = _hint(verdict)
    try:
        links_of(claim)
    except UnreadableError as error:
        yield from mendings(claim, error, Screen(hint, in_general=True))
        return
    yield from proposals(claim, Screen(hint, in_general=True))
    if any(not symbol.is_integer for symbol, _ in claim.values):
        yield from proposals(claim, Screen(hint, in_general=False), most=1)


def _other_ranges(claim: Claim, verdict: Verdict) -> list[Proposal]:
    """Printed conditions that keep the claim to the part of its range where it was found to hold."""
    if verdict.holds_for is None or "<" not in verdict.holds_for.condition.replace(">", "<"):
        return []
    variables = links_of(claim)[0].claim.variables
    names = claim.model.symbols | {each.symbol.name: each.symbol for each in variables}
    condition = parse_condition(verdict.holds_for.condition, names)
    return [] if _is_narrow(condition) else [*dict.fromkeys(narrowings(claim, condition))]


def _hint(verdict: Verdict) -> Mapping[str, sp.Rational]:
    return verdict.counterexample.at if verdict.counterexample else {}


def _is_narrow(condition: Boolean) -> bool:
    """For one size, or the smallest few, some wrong edit will always do."""
    symbols = condition.free_symbols
    return isinstance(condition, sp.Eq) or (
        len(symbols) == 1 and not satisfies([condition], dict.fromkeys(symbols, sp.Integer(1000)))
    )


def judged(claim: Claim, companions: Sequence[Claim]) -> str:
    others = [claim, *(each for each in companions if each.id != claim.id)]
    try:
        return verdict_on(claim, others).verdict
    except InputError:  # The edit has brought in a parameter that the claim gives no value.
        return "undecided"
