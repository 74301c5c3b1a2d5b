"""Which values of a state variable a diagram shows, and where it puts dots."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import count, pairwise, permutations

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from symq.algebra.facts import Facts
from symq.errors import InputError
from symq.model.model import Model, Variable

WHOLE_UP_TO, HEAD, LONGEST_JUMP, MOST_MARKS = 12, 3, 4, 3


@dataclass(frozen=True)
class Slot:
    """One value, or dots. Dots stand for many, of which `values` has those near enough to lead out."""

    values: tuple[sp.Expr, ...]
    is_dots: bool = False


@dataclass(frozen=True)
class Scale:
    """`marks` are the symbolic values shown. The diagram takes them to be far apart, as `facts` say."""

    slots: tuple[Slot, ...]
    marks: tuple[sp.Expr, ...] = ()
    facts: tuple[Boolean, ...] = ()


def is_whole(model: Model, position: int) -> bool:
    """A short range, or one whose values the transitions name one by one."""
    variable = model.variables[position]
    if not (variable.low.is_Integer and variable.high.is_Integer):
        return False
    is_listed = all(each.to[position].is_Integer for each in model.transitions)
    return bool(variable.labels or variable.high - variable.low <= (1000 if is_listed else WHOLE_UP_TO))


def scale_of(model: Model, position: int, facts: Facts, is_level: bool) -> Scale:
    """Only the one `is_level` variable of a diagram has room for a general k, and for thresholds."""
    variable = model.variables[position]
    if is_whole(model, position):
        return Scale(tuple(Slot((sp.Integer(at),)) for at in range(variable.low, variable.high + 1)))
    steps = [each.to[position] - variable.symbol for each in model.transitions]
    jump = min(max([1, *(abs(int(each)) for each in steps if each.is_Integer)]), LONGEST_JUMP)
    ends = [each for each in (variable.low, variable.high) if each != sp.oo]
    thresholds = [model.start[position], *(_thresholds(model, variable) if is_level else ())]
    near = [each - variable.low for each in thresholds if (each - variable.low).is_Integer]
    reach = max([HEAD - 1, *(int(each) + 1 for each in near if each < WHOLE_UP_TO / 2)])
    head = [variable.low + at for at in range(reach + 1)]
    inner = [each for each in dict.fromkeys(thresholds) if not any(_is_near(each, end) for end in ends)]
    inner = [each for at, each in enumerate(inner) if not any(_is_near(each, other) for other in inner[:at])]
    inner = sorted(inner, key=sp.default_sort_key)[:MOST_MARKS]
    general = [_index(model)] if is_level and not (variable.high - variable.low).is_Integer else []
    for order in (*permutations(inner), ()):
        marks = [*order, *general, *ends[1:]]
        apart = [
            after > before if (after - before).is_Integer else after >= before + 2 * jump + 2
            for before, after in pairwise([head[-1], *marks])
        ]
        if sp.false not in apart and facts.also(*apart).possible():
            shown = _slots([*head, *marks], jump, variable.high == sp.oo)
            return Scale(shown, tuple(marks), tuple(apart))
    raise InputError(
        f"the range of {variable.name} is too short to draw with dots; give its size with --at", model.source
    )


def _is_near(first: sp.Expr, second: sp.Expr) -> bool:
    return bool((first - second).is_Integer and abs(first - second) < WHOLE_UP_TO / 2)


def _slots(values: list[sp.Expr], jump: int, is_endless: bool) -> tuple[Slot, ...]:
    slots = [Slot((values[0],))]
    for before, after in pairwise(values):
        width = after - before - 1
        if width != 0:
            steps = range(1, 1 + (min(jump, width) if width.is_Integer else jump))
            hidden = dict.fromkeys([*(before + at for at in steps), *(after - at for at in steps)])
            slots.append(Slot(tuple(hidden), is_dots=width != 1))
        slots.append(Slot((after,)))
    if is_endless:
        slots.append(Slot(tuple(values[-1] + at for at in range(1, jump + 1)), is_dots=True))
    return tuple(slots)


def _thresholds(model: Model, variable: Variable) -> list[sp.Expr]:
    """The values at which a condition, a min or a max on this variable alone turns."""
    parts = sp.Tuple(*(part for each in model.transitions for part in (each.when, each.rate)))
    found = []
    for node in sp.ordered(parts.atoms(Relational, sp.Min, sp.Max)):
        difference = node.args[0] - node.args[1]
        for root in (variable.symbol - difference, variable.symbol + difference):
            if root.is_integer and not root.has(*model.state_symbols):
                found.append(root)
    return found


def _index(model: Model) -> sp.Symbol:
    names = (f"{letter}{number or ''}" for number in count() for letter in "kjim")
    return sp.Symbol(next(name for name in names if name not in model.symbols), integer=True)
