"""The last touches to a verdict: the links that were left out, and the author's own text."""

from __future__ import annotations

from dataclasses import replace

from symq.verify.claims import Claim
from symq.verify.verdict import VERDICTS, Verdict


def presented(claim: Claim, verdict: Verdict) -> Verdict:
    verdict = replace(_with_all_links(verdict), terms=None, accepted=claim.accepted, excerpt=claim.excerpt)
    if claim.guesses:
        names = tuple(name for _, name in claim.guesses.defining)
        is_definition = verdict.verdict == "skipped" and verdict.method.startswith("taken as the definition")
        verdict = replace(
            verdict,
            notes=(*claim.guesses.notes, *verdict.notes),
            defines=names,
            undeclared=names if is_definition else (),
        )
    return claim.origin.as_typed(verdict) if claim.origin else verdict


def _with_all_links(verdict: Verdict) -> Verdict:
    """A claim is not proved while a link of it is skipped."""
    if verdict.terms is None or not verdict.links:
        return verdict
    places: list[Verdict | None] = [*verdict.links]
    for position, link in sorted(verdict.terms.left_out, key=lambda each: each[0]):
        places.insert(position, link)
    links = tuple(filter(None, places))
    weakest = min(links, key=lambda link: VERDICTS.index(link.verdict))
    if weakest.verdict == verdict.verdict:
        return replace(verdict, links=links)
    return replace(weakest, latex=verdict.latex, links=links, notes=verdict.notes)
