"""Links that need not be claims at all: worked numbers without their values, conditions, definitions."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import sympy as sp

from symq.algebra.nodes import PrintedDecimal
from symq.algebra.numbers import text
from symq.latex.tree import Node
from symq.model.queries import Query
from symq.verify.claims import Link
from symq.verify.domain import domain_of
from symq.verify.search import Search
from symq.verify.verdict import Verdict

_COMPOUND = ("add", "sum", "integral", "multiply", "fraction")


def definitions(
    links: Sequence[Link], defining: Sequence[tuple[int, str]]
) -> Iterator[tuple[int, Verdict | None]]:
    """The links that define a symbol. One that only serves the rest of its display has no verdict."""
    names = {
        position: name
        for position, link in enumerate(links)
        for start, name in defining
        if link.spans[0][0] <= start < link.spans[0][1]
    }
    for position, name in names.items():
        opens_chain = any(other.spans[0] == links[position].spans[1] for other in links)
        is_aside = len(names) < len(links) and not opens_chain
        yield (
            position,
            None
            if is_aside
            else verdict_of(links[position], "skipped", f"taken as the definition of {name}"),
        )


def verdict_of(link: Link, verdict: str, method: str) -> Verdict:
    claim, ((start, _), (_, end)) = link.claim, link.spans
    return Verdict(claim.id, claim.latex[start:end], verdict, method, span=(start, end), place=claim.place)


def excused(link: Link, is_refuted: bool = False) -> Verdict | None:
    """A verdict in place of `refuted`, if the link fails and has the look of something other than a claim."""
    reason = _excuse(link)
    if reason is None and not (link.relation == "approx" and link.printed):
        return None
    failure = Search(link, domain_of(link)).quick()
    if failure is None and not is_refuted:
        return None
    if reason:
        return verdict_of(link, "skipped", reason)
    assert link.printed is not None
    value = failure and (failure.left if link.printed[0] == link.left else failure.right).value
    found = "the value" if value is None else f"the value is {text(value, 10)}, which"
    return verdict_of(link, "approximate", f"{found} does not round to these digits")


def is_worked(link: Link) -> bool:
    """Whether it has numbers where parameters should be. A balance `... = 0` or a total `... = 1` has not."""
    if link.has(PrintedDecimal):
        return True
    parameters = link.claim.model.symbols.values()
    for side, other, tree in ((link.left, link.right, link.trees[1]), (link.right, link.left, link.trees[0])):
        if not side.has(Query, *parameters) and other.has(Query, *parameters):
            return not (side in (0, 1) and link.relation == "=" and _is_total(other, tree))
    return False


def _is_total(side: sp.Expr, tree: Node | None) -> bool:
    return tree is not None and tree.kind in _COMPOUND and side.has(Query, sp.Sum, sp.Integral)


def _excuse(link: Link) -> str | None:
    claim = link.claim
    unset = [each for each in link.symbols if each not in dict(claim.values)]
    names = [each.name for each in unset if each in claim.model.symbols.values()]
    if unset and not link.has(Query) and (link.relation not in ("=", "approx") or link.left.is_Symbol):
        return "this is a condition, and no identity"
    if names and is_worked(link):
        return f"this needs values for {', '.join(names)}; give them with at = {{ {names[0]} = ... }}"
    return None
