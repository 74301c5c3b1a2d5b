"""Verdicts for the terminal. Users' text goes into `Text` objects, so it is never read as markup."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction

import sympy as sp
from rich.console import Group, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from symq.model.text import to_text
from symq.report.formulas import condition_texts
from symq.verify.verdict import VERDICTS, Counterexample, Report, Side, Verdict

_LOOKS = {
    "proved": ("✓", "green"),
    "agrees": ("=", "cyan"),
    "approximate": ("≈", "blue"),
    "refuted": ("✗", "bold red"),
    "undecided": ("?", "yellow"),
    "unreadable": ("!", "magenta"),
}
LONGEST_FRACTION = 24


def plain(text: str, style: str = "") -> Text:
    """One line, with the same offsets, and nothing that a terminal would obey."""
    return Text("".join(each if each.isprintable() else " " for each in text), style)


def render(reports: Sequence[Report], names: Sequence[str], brief: bool) -> Iterator[RenderableType]:
    """With `brief`, claims that are proved are listed by id alone."""
    for report, name in zip(reports, names, strict=True):
        yield Text.assemble(
            plain(report.title or name, "bold"), "  ", plain(name if report.title else "", "dim")
        )
        table = Table.grid(padding=(0, 2))
        table.add_column(no_wrap=True, min_width=13)
        table.add_column(overflow="fold", max_width=16)
        table.add_column(overflow="fold")
        proved = [each.id for each in report.verdicts if brief and each.verdict == "proved"]
        for verdict in report.verdicts:
            if verdict.id not in proved:
                table.add_row(_badge(verdict.verdict), plain(verdict.id, "bold"), Group(*_details(verdict)))
        if proved:
            table.add_row(
                _badge("proved"),
                Text(f"{len(proved)} of {len(report.verdicts)}"),
                plain(", ".join(proved), "dim"),
            )
        yield Padding(table, (1, 0, 1, 1), expand=False)
    yield summary([verdict for report in reports for verdict in report.verdicts])


def summary(verdicts: Sequence[Verdict]) -> Text:
    counts = Counter(each.verdict for each in verdicts)
    parts = [Text(f"{counts[name]} {name}", _LOOKS[name][1]) for name in reversed(VERDICTS) if counts[name]]
    return Text.assemble(
        (f"{len(verdicts)} claim{'s' * (len(verdicts) != 1)}: ", "bold"), Text(", ").join(parts)
    )


def _badge(verdict: str) -> Text:
    mark, style = _LOOKS[verdict]
    return Text(f"{mark} {verdict}", style)


def _details(verdict: Verdict) -> Iterator[RenderableType]:
    formula = plain(verdict.latex)
    if verdict.verdict == "unreadable" and verdict.span:
        start, end = verdict.span
        formula.stylize("reverse", start, end)
        yield formula
        yield plain(f"at character {start + 1}, `{verdict.latex[start:end]}`: {verdict.method}", "magenta")
        return
    yield formula
    weak = [(number, link) for number, link in enumerate(verdict.links, 1) if link.verdict != "proved"]
    if len(verdict.links) <= 1 or not weak:
        yield from _finding(verdict, "")
    else:
        for number, link in weak:
            yield from _finding(link, f"link {number} of {len(verdict.links)} ")
    if verdict.repair:
        yield Text.assemble(("repair  ", "green"), plain(verdict.repair, "bold"))


def _finding(verdict: Verdict, subject: str) -> Iterator[RenderableType]:
    if verdict.counterexample:
        yield from _counterexample(verdict.counterexample, subject)
        return
    conditions = condition_texts(verdict.conditions)
    provided = (
        f"; provided {' and '.join(f'({each})' if ' or ' in each else each for each in conditions)}"
        if conditions
        else ""
    )
    lead = f"{subject}({verdict.verdict}): " if subject else ""
    yield plain(
        lead + verdict.method + provided, "dim" if verdict.verdict == "proved" else _LOOKS[verdict.verdict][1]
    )


def _counterexample(found: Counterexample, subject: str) -> Iterator[RenderableType]:
    point = ", ".join(f"{name} = {_short(value)}" for name, value in found.at.items())
    yield plain(f"{subject}fails" + (f" at {point}" if point else ""), "red")
    for label, side in (("left ", found.left), ("right", found.right)):
        yield Text.assemble((f"  {label}  ", "dim"), _value(side))
    if found.error_estimate:
        yield plain(f"  estimated error {found.error_estimate}", "dim")


def _short(value: sp.Rational) -> str:
    """A value that was typed as a decimal reads best as one."""
    decimal = f"{float(value):.12g}"
    return decimal if value.q > 10 and Fraction(decimal) == Fraction(value.p, value.q) else to_text(value)


def _value(side: Side) -> Text:
    exact = "" if side.exact is None else to_text(side.exact)
    worth_showing = "/" in exact and len(exact) <= LONGEST_FRACTION and side.decimal not in side.latex
    return Text.assemble((side.decimal, "bold"), (f" = {exact}" if worth_showing else "", "dim"))
