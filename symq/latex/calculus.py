"""Operators that bind a variable: sums, products, integrals, limits, derivatives and evaluation bars."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from symq.latex.boxes import BRACES, BRACKETS, Box, Row, refuse, show, split, text_at
from symq.latex.names import name_length, outer_meaning
from symq.latex.scope import Scope
from symq.latex.tree import Binder, Kind, Node, covering, spanning
from symq.latex.vocabulary import RELATIONS, SIGNS

_ARROWS = {r"\to": "+-", r"\uparrow": "-", r"\downarrow": "+"}
_DIFFERENTIALS = ("d", r"\partial")


def _binder(name: Row, owner: Box, scope: Scope) -> Binder:
    is_symbol = len(name) == 1 and name[0].kind == "symbol" and name[0].sup is None
    if not is_symbol and not (len(name) == 2 and name[0].text == r"\Delta" and name[1].kind == "symbol"):
        raise refuse("the variable here must be one symbol; rename it", *(name or (owner,)))
    return Binder(name, outer_meaning(name, scope))


def read_series(row: Row, scope: Scope) -> Node:
    """A sum or product, over the rest of the term."""
    sign = row[0]
    kind: Kind = "sum" if sign.text == r"\sum" else "product"
    name, lower, upper = _range(sign, scope)
    binder = _binder(name, sign, scope)
    body = scope.binding(binder).read(row[1:], sign)
    is_braced = len(row) == 2 and row[1].text == BRACES and body.kind == "add"
    if is_braced and not all(term.uses(binder) for term in body.children):
        raise refuse(f"braces do not print, so this {kind} reads in two ways; use round brackets", row[1])
    beyond = _beyond(body, binder) if kind == "product" else None
    if beyond is None:
        return covering(row, kind, lower, upper, body, value=binder)
    if beyond.kind not in ("sum", "product"):
        message = r"the last factor may be inside the product or after it; bracket what \prod covers"
        raise refuse(message, *row)
    # Nobody means a second product to be repeated once for each factor of the first.
    first = body.children[0] if len(body.children) == 2 else spanning("multiply", *body.children[:-1])
    product = Node(kind, sign.start, first.end, (lower, upper, first), binder)
    return covering(row, body.kind, product, beyond)


def _beyond(body: Node, binder: Binder) -> Node | None:
    """The last factor of a body, if it does not need the index."""
    if body.kind in ("multiply", "divide") and not body.children[-1].uses(binder):
        return body.children[-1]
    return None


def _range(sign: Box, scope: Scope) -> tuple[Row, Node, Node]:
    members, marks = split(sign.sub or (), lambda box: box.text in RELATIONS)
    relations = [mark.text for mark in marks]
    ascending = len(relations) == 2 and set(relations) <= {"<", r"\le"}
    if any(box.text in (",", ";") for box in sign.sub or ()) or sign.primes or sign.stars:
        raise refuse(f"a {sign.text} takes one index and no further condition; nest or split it", sign)
    if ascending and not sign.sup:
        lower, upper = scope.read(members[0], sign), scope.read(members[2], sign)
        return members[1], _bound(lower, relations[0], 1), _bound(upper, relations[1], -1)
    if relations in ([">"], [r"\ge"]) or (relations == ["="] and sign.sup):
        upper = scope.read(sign.sup, sign) if sign.sup else covering((sign,), "constant", value=sp.oo)
        lower = scope.read(members[1], sign)
        return members[0], lower if relations == ["="] else _bound(lower, relations[0], 1), upper
    raise refuse(f"this {sign.text} does not give its range; write {sign.text}_{{k=0}}^{{n}}", sign)


def _bound(node: Node, relation: str, inward: int) -> Node:
    """The whole number nearest to a bound, on its inner side."""
    if relation not in ("<", ">"):
        return spanning("function", node, value="ceiling" if inward > 0 else "floor")
    step = Node("number", node.start, node.end, value=sp.Integer(inward))
    return spanning("add", spanning("function", node, value="floor" if inward > 0 else "ceiling"), step)


def read_limit(row: Row, scope: Scope) -> Node:
    """A limit, over the rest of the term. The row opens with the three letters of `lim`."""
    head = row[2]
    sides, arrows = split(head.sub or (), lambda box: box.text in _ARROWS)
    if len(arrows) != 1 or not sides[1] or head.sup:
        raise refuse(r"write a limit as \lim_{t \to \infty}", *row[:3])
    point, direction = sides[1], _ARROWS[arrows[0].text]
    if show(point[-1].sup or ()) in SIGNS:
        point, direction = (*point[:-1], replace(point[-1], sup=None)), show(point[-1].sup or ())
    elif point[-1].text in SIGNS:
        point, direction = point[:-1], point[-1].text
    elif len(point) > 1 and show(point[-2:]) in ("+0", "-0"):
        point, direction = point[:-2] or point[-1:], point[-2].text
    binder = _binder(sides[0], head, scope)
    target, body = scope.read(point, head), scope.binding(binder).read(row[3:], head)
    return covering(row, "limit", target, body, value=binder, detail=direction)


def gather_integrals(row: Row, scope: Scope) -> Row:
    """Make one box of each integral sign, its integrand and its differential."""
    for position in reversed([position for position, box in enumerate(row) if box.text == r"\int"]):
        sign = row[position]
        integrand, variable, end = _integrand(row, position, scope)
        box = replace(
            sign, kind="integral", text="integral", end=row[end - 1].end, parts=(integrand, (variable,))
        )
        row = (*row[:position], box, *row[end:])
    return row


def _is_differential(row: Row, position: int) -> bool:
    pair = row[position : position + 2]
    return len(pair) == 2 and pair[0].text == "d" and not pair[0].scripted and pair[1].kind == "symbol"


def _integrand(row: Row, position: int, scope: Scope) -> tuple[Row, Box, int]:
    for place in range(position + 1, len(row)):
        box = row[place]
        one = Box("digit", "1", box.start, box.start)
        if _is_differential(row, place):
            if name_length(row, place + 1, scope) > 1 or (place == position + 1 and place + 2 < len(row)):
                break
            return row[position + 1 : place] or (one,), row[place + 1], place + 2
        if box.text == r"\frac" and not _differentials(box) and _is_differential(box.parts[0][-2:], 0):
            fraction = replace(box, parts=(box.parts[0][:-2] or (one,), box.parts[1]))
            return (*row[position + 1 : place], fraction), box.parts[0][-1], place + 1
    raise refuse(
        r"this integral needs its integrand and then a plain differential, like f(t)\,dt", row[position]
    )


def read_integral(box: Box, scope: Scope) -> Node:
    if not (box.sub and box.sup):
        raise refuse(r"this integral does not give its limits; write \int_0^t", box)
    lower, upper = scope.read(box.sub, box), scope.read(box.sup, box)
    binder = _binder(box.parts[1], box, scope)
    return covering(
        (box,), "integral", lower, upper, scope.binding(binder).read(box.parts[0], box), value=binder
    )


def read_evaluation(body: Row, bar: Box, scope: Scope) -> Node:
    """`body|_{z=1}`."""
    sides, marks = split(bar.sub or (), lambda box: box.text == "=")
    if len(marks) != 1 or bar.sup or any(box.text == "," for box in sides[1]):
        raise refuse(r"write an evaluation as \left. ... \right|_{z=1}", bar)
    binder = _binder(sides[0], bar, scope)
    point, value = scope.read(sides[1], bar), scope.binding(binder).read(body, bar)
    return Node("at", min(value.start, bar.start), bar.end, (point, value), binder)


def _differentials(box: Box) -> list[Box]:
    """The variables under the bar of a fraction that has the shape of a derivative."""
    if box.text != r"\frac" or text_at(box.parts[0], 0) not in _DIFFERENTIALS:
        return []
    below, mark = box.parts[1], box.parts[0][0]
    marks, variables = below[::2], below[1::2]
    fits = len(marks) == len(variables) and all(
        other.text == mark.text and not other.scripted for other in marks
    )
    return list(variables) if fits and not mark.sub and all(box.kind == "symbol" for box in variables) else []


def read_derivative(row: Row, position: int, scope: Scope) -> tuple[Node, int] | None:
    """A derivative whose operand is above the bar, or else is the rest of the term."""
    box = row[position]
    variables = _differentials(box)
    if not variables:
        return None
    mark, operand, end = box.parts[0][0], box.parts[0][1:], position + 1
    if mark.text == "d" and not mark.word and name_length((mark,), 0, scope):
        raise refuse(r"d is declared, so this has two readings; write \mathrm{d} or d \cdot", box)
    orders = [show(variable.sup or ()) or "1" for variable in variables]
    total = str(sum(map(int, orders))) if set(orders) <= set("123456789") else "+".join(orders)
    if (show(mark.sup or ()) or "1") != total or box.scripted:
        raise refuse(
            "the orders of this derivative do not agree; correct them, and bracket it under a power", box
        )
    if not operand:
        operand, end = row[end:], len(row)
        if text_at(operand, 0) == BRACES or (len(operand) > 1 and operand[0].text in BRACKETS):
            raise refuse(
                "it is not clear how far this derivative reaches; bracket it or all it covers",
                *row[position:],
            )
    return _differentiate(operand, variables, row[position:end], scope), end


def _differentiate(operand: Row, variables: list[Box], boxes: Row, scope: Scope) -> Node:
    if not variables:
        return scope.read(operand, boxes[0])
    box, name = variables[0], (replace(variables[0], sup=None),)
    order = scope.read(box.sup, box) if box.sup else covering(name, "number", value=sp.S.One)
    variable = scope.read(name, box)
    is_parameter = variable.kind == "name" and isinstance(variable.value.meaning, sp.Symbol)
    if is_parameter or variable.kind in ("variable", "index", "unknown"):
        return covering(
            boxes, "derivative", variable, order, _differentiate(operand, variables[1:], boxes, scope)
        )
    binder = Binder(name, variable)
    body = _differentiate(operand, variables[1:], boxes, scope.binding(binder))
    derivative = covering(boxes, "derivative", covering(name, "index", value=binder), order, body)
    return covering(boxes, "at", variable, derivative, value=binder)
