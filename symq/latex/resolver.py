"""Resolve a row of boxes into a tree: terms, factors, and what each of them reaches over."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from symq.errors import UnreadableError
from symq.latex import calculus
from symq.latex.boxes import (
    BARS,
    BRACES,
    BRACKETS,
    EVALUATION,
    MATRIX,
    PARENTHESES,
    Box,
    Row,
    refuse,
    show,
    split,
    text_at,
)
from symq.latex.conditions import read_cases
from symq.latex.functions import raised, read_customary, read_function, word_at
from symq.latex.grammar import tight
from symq.latex.literals import read_number, starts_number
from symq.latex.names import name_length, read_name, unknown_length
from symq.latex.scope import Scope
from symq.latex.tree import Node, covering, spanning
from symq.latex.vocabulary import DOTS, RELATIONS, SIGNS, TIMES
from symq.model.queries import Query

_FENCED = {BARS: "abs", r"\lfloor \rfloor": "floor", r"\lceil \rceil": "ceiling"}
_MOMENTS = ("t", r"\tau")
_AWAITS_OPERAND = (*SIGNS, *TIMES, "/", r"\sum", r"\prod")
_REMEDIES = {
    DOTS: r"dots leave the terms to be guessed; write them with \sum or \prod",
    MATRIX: "a matrix is not read here; write the entries as scalar formulas",
    r"\pm": "this stands for two formulas; write the one that is meant",
    r"\to": r"an arrow is not a relation that can be judged; write \lim",
    ".": r"a full stop is not an operator; write \cdot, or ; between statements",
    ",": "a list is not a value; write one statement for each item",
}


def resolve(row: Row, scope: Scope) -> Node:
    """Resolve a row that stands for one value."""
    if len(row) == 1 and row[0].text == BRACES and not row[0].scripted:
        return scope.read(tight(row[0].parts[0]), row[0])
    if dots := next((box for box in row if box.text == DOTS), None):
        raise _misplaced(dots)
    row = calculus.gather_integrals(_pair_bars(row), scope)
    cuts = [
        position
        for position, box in enumerate(row)
        if position and box.text in SIGNS and not _awaits_operand(row[position - 1])
    ]
    terms: list[Node] = []
    for start, end in zip([0, *cuts], [*cuts, len(row)], strict=True):
        terms.append(_signed_term(row[start:end], scope))
        if start and terms[-1].kind == "at" and row[end - 1].text == "|" and terms[-1].value.shadows:
            raise refuse(r"it is not clear how far back this bar reaches; open it with \left.", row[end - 1])
        if ended := tuple(_open_ended(terms[-1])):
            scope = replace(scope, ended=(*ended, *scope.ended))
    return terms[0] if len(terms) == 1 else covering(row, "add", *terms)


def _awaits_operand(box: Box) -> bool:
    return box.text in _AWAITS_OPERAND or any(part.text == r"\to" for part in box.sub or ())


def _open_ended(node: Node) -> Iterator[Node]:
    """The operators in a term that nothing but the next + or - brings to an end."""
    while node.kind in ("sum", "product", "limit", "multiply", "divide", "negate", "derivative"):
        if node.kind in ("sum", "product", "limit"):
            yield node
        node = node.children[-1]


def _pair_bars(row: Row) -> Row:
    """Make a fence of each pair of plain bars. A bar with a subscript is an evaluation."""
    while len(bars := [place for place, box in enumerate(row) if box.text == "|" and not box.sub]) > 1:
        left, right = bars[:2]
        if row[left].scripted or _awaits_operand(row[right - 1]):
            raise refuse(
                r"these bars can be paired in two ways; write \left| and \right|", row[left], row[right]
            )
        fence = replace(
            row[right], kind="fence", text=BARS, start=row[left].start, parts=(row[left + 1 : right],)
        )
        row = (*row[:left], fence, *row[right + 1 :])
    return row


def _signed_term(row: Row, scope: Scope) -> Node:
    if row[0].text not in SIGNS:
        return _term(row, scope)
    if len(row) == 1:
        raise refuse(f"nothing follows this {row[0].text}; complete the formula", row[0])
    term = _term(row[1:], scope)
    return covering(row, "negate", term) if row[0].text == "-" else term


def _product(factors: list[Node]) -> Node:
    return factors[0] if len(factors) == 1 else spanning("multiply", *factors)


def _term(row: Row, scope: Scope) -> Node:
    if row[-1].text == "|" and row[-1].sub:
        return calculus.read_evaluation(row[:-1], row[-1], scope)
    factors, position = _run(row, 0, scope)
    while position < len(row):
        operator = row[position]
        if position + 1 == len(row) or operator.scripted:
            raise refuse(f"nothing follows this {operator.text}; complete the formula", operator)
        run, position = _run(row, position + 1, scope)
        if operator.text == "*" and all(
            node.kind == "name" and node.children for node in (factors[-1], run[0])
        ):
            raise refuse(r"this is a product or a convolution; write \cdot or an integral", operator)
        if operator.text != "/":
            factors += run
        elif len(run) == 1 or scope.slash == "wide":
            factors = [spanning("divide", _product(factors), _product(run))]
        elif scope.slash == "narrow":
            factors = [spanning("divide", _product(factors), run[0]), *run[1:]]
        else:
            message = r'a/bc has two readings; write \frac or add brackets, or set slash = "wide" for a/(bc)'
            raise UnreadableError(message, operator.start, run[-1].end)
    return _product(factors)


def _run(row: Row, position: int, scope: Scope) -> tuple[list[Node], int]:
    """Factors that stand side by side, up to the next explicit operator."""
    factors: list[Node] = []
    while not factors or (position < len(row) and row[position].text not in (*TIMES, "/")):
        box, before = row[position], row[position - 1]
        follows_number = factors and before.kind == "digit" and not before.scripted
        if factors and box.kind == "digit" and (follows_number or (box.glued and before.kind != "operator")):
            message = r"this digit may belong to what stands before it; use {braces}, _ or \cdot"
            raise refuse(message, before, box)
        factor, position = _factor(row, position, scope)
        factors.append(factor)
    return factors, position


def _factor(row: Row, position: int, scope: Scope) -> tuple[Node, int]:
    node, end = _primary(row, position, scope)
    if text_at(row, end) == "!":
        if text_at(row, end + 1) == "!":
            raise refuse("a double factorial is not read; write it as a product", *row[position : end + 2])
        node = raised(covering(row[position : end + 1], "function", node, value="factorial"), row[end], scope)
        end += 1
    return node, end


def _primary(row: Row, position: int, scope: Scope) -> tuple[Node, int]:
    box = row[position]
    if starts_number(row, position):
        node, exponent, end = read_number(row, position)
        return (
            covering(row[position:end], "power", node, scope.read(exponent, box)) if exponent else node
        ), end
    length, word = name_length(row, position, scope), word_at(row, position)
    if word and len(word) > length:
        if word == "lim":
            return calculus.read_limit(row[position:], scope), len(row)
        return read_function(row, position, scope, _factor)
    if length:
        return _named(row, position, length, scope)
    if box.kind in ("symbol", "accent"):
        end = position + unknown_length(row, position)
        return read_customary(row, position, scope) or (_unknown(row[position:end], scope), end)
    if box.text in (r"\sum", r"\prod"):
        return calculus.read_series(row[position:], scope), len(row)
    if box.text in SIGNS and position + 1 < len(row):
        node, end = _factor(row, position + 1, scope)
        return (covering(row[position:end], "negate", node) if box.text == "-" else node), end
    return calculus.read_derivative(row, position, scope) or (_enclosed(box, scope), position + 1)


def _unknown(boxes: Row, scope: Scope) -> Node:
    last = boxes[-1]
    if last.sup is None or show(last.sup) in SIGNS or last.sup[0].text == PARENTHESES:
        return scope.unknown(boxes)
    return scope.unknown((*boxes[:-1], replace(last, sup=None)))


def _named(row: Row, position: int, length: int, scope: Scope) -> tuple[Node, int]:
    """A name. Nobody writes a product as `P_n(t)`, so that is a call which the notation lacks."""
    end = position + length
    node = read_name(row, position, scope)
    if text_at(row, end) != PARENTHESES or row[end - 1].kind == "fence":
        return node, end
    fence, inside = row[end], row[end].parts[0]
    is_number = all(box.kind == "digit" or box.text in (".", "{,}") for box in inside)
    is_lone = len(inside) == 1 and inside[0].kind in ("symbol", "operator") and inside[0].sup is None
    if is_lone and (fence.sup or text_at(row, end + 1) == "!"):
        is_lone = scope.read(inside, fence).kind in ("variable", "index", "unknown") and fence.sup is not None
    is_argument = not fence.sup and (is_number or _is_at_a_time(node, inside, scope))
    if inside and (is_lone or is_argument or any(box.text in RELATIONS for box in inside)):
        return _unknown(row[position : end + 1], scope), end + 1
    return node, end


def _is_at_a_time(name: Node, inside: Row, scope: Scope) -> bool:
    r"""`P_0(t - u)` and `P_0(T - t)` are calls; `P_0(1 - t)` and `\lambda(t - u)` are products."""
    terms = [show(term) for term in split(inside, lambda box: box.text in SIGNS)[0]]
    # A declared t is a parameter, and no time.
    has_time = not terms[0][:1].isdigit() and any(
        term in _MOMENTS and all(show(rule.pattern) != term for rule in scope.notation.starting_with(term))
        for term in terms
    )
    return has_time and any(part.kind == "name" and part.value.meaning.has(Query) for part in name.walk())


def _enclosed(box: Box, scope: Scope) -> Node:
    """Resolve a box that is complete in itself."""
    if box.kind == "integral":
        return calculus.read_integral(box, scope)
    if box.text == EVALUATION:
        return calculus.read_evaluation(box.parts[0], box, scope)
    if box.text == r"\infty":
        return covering((box,), "constant", value=sp.oo)
    if box.kind == "placeholder" and int(box.text[1:]) in scope.arguments:
        argument = scope.arguments[int(box.text[1:])]
        scope.spend(sum(1 for _ in argument.walk()), box)
        node = covering((box,), "bracket", argument)
    elif box.kind == "cases":
        node = read_cases(box, scope)
    elif box.kind == "fence":
        node = _fenced(box, scope)
    elif box.kind == "root":
        inner = replace(scope, under_root=True)
        node = covering((box,), "function", *(inner.read(part, box) for part in box.parts), value="root")
    elif box.kind == "fraction":
        parts = [scope.read(part, box) for part in box.parts]
        is_fraction = box.text == r"\frac"
        node = (
            covering((box,), "fraction", *parts)
            if is_fraction
            else covering((box,), "function", *parts, value="binomial")
        )
    else:
        raise _misplaced(box)
    return raised(node, box, scope)


def _fenced(box: Box, scope: Scope) -> Node:
    if box.text == r"\langle \rangle":
        return scope.unknown((box,))
    if box.text not in (*BRACKETS, *_FENCED, BRACES):
        opening, closing = box.text.split()
        raise refuse(f"{opening} is closed by {closing}; make the brackets match", box)
    inside = scope.read(tight(box.parts[0]), box)
    if box.text in _FENCED:
        return covering((box,), "function", inside, value=_FENCED[box.text])
    if box.text == BRACES and inside.kind in ("add", "negate", "multiply", "divide", "sum", "product"):
        raise refuse("braces do not print, so this reads in two ways; use round brackets or none", box)
    return covering((box,), "bracket", inside)


def _misplaced(box: Box) -> UnreadableError:
    if box.text in RELATIONS:
        return refuse("a relation stands where a value is expected; declare the event in [notation]", box)
    return refuse(_REMEDIES.get(box.text, f"{show((box,))} cannot be read here; remove or rewrite it"), box)
