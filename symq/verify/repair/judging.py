"""Put the edits that pass the screen before the judge."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.errors import InputError, UnreadableError
from symq.verify.claims import Claim, links_of
from symq.verify.judge import verdict_on
from symq.verify.points import satisfies
from symq.verify.repair.changes import Proposal, applied
from symq.verify.repair.derived import derivations
from symq.verify.repair.mending import mendings
from symq.verify.repair.screen import Screen
from symq.verify.repair.search import proposals
from symq.verify.validity import ACCEPTED, restriction
from symq.verify.verdict import Verdict

MOST_JUDGED = 3


def repaired(claim: Claim, verdict: Verdict, companions: Sequence[Claim]) -> Verdict | None:
    """The verdict with the first repair that the judge accepts."""
    found = (each for each in _screened(claim, verdict) if each.edits)
    for _ in range(MOST_JUDGED):
        with np.errstate(all="ignore"):
            proposal = next(found, None)
        if proposal is None:
            break
        edited = replace(claim, latex=applied(claim.latex, proposal.edits))
        outcome, holds_for = _judged(edited, companions), None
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
        if _judged(replace(claim, latex=latex), companions) in ACCEPTED:
            return replace(verdict, derived=latex)
    return None


def _screened(claim: Claim, verdict: Verdict) -> Iterator[Proposal]:
    hint = verdict.counterexample.at if verdict.counterexample else {}
    try:
        links_of(claim)
    except UnreadableError as error:
        yield from mendings(claim, error, Screen(hint, in_general=True))
        return
    yield from proposals(claim, Screen(hint, in_general=True))
    if any(not symbol.is_integer for symbol, _ in claim.values):
        yield from proposals(claim, Screen(hint, in_general=False), most=1)


def _is_narrow(condition: Boolean) -> bool:
    """For one size, or the smallest few, some wrong edit will always do."""
    symbols = condition.free_symbols
    return isinstance(condition, sp.Eq) or (
        len(symbols) == 1 and not satisfies([condition], dict.fromkeys(symbols, sp.Integer(1000)))
    )


def _judged(claim: Claim, companions: Sequence[Claim]) -> str:
    others = [claim, *(each for each in companions if each.id != claim.id)]
    try:
        return verdict_on(claim, others).verdict
    except InputError:  # The edit has brought in a parameter that the claim gives no value.
        return "undecided"
