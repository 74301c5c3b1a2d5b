"""What a display leaves unsaid. A formula is refuted only if it fails under each of these readings."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.latex.notation import Notation


@dataclass(frozen=True)
class SpecialCase:
    """A condition on parameters in the prose. It has no `conditions` if they cannot be put to the judge.

    It is `adjacent` in the formula's own sentence, and `binding` where it plainly governs the formula.
    `vanishing` is a rate that it sets to zero, which no model admits.
    """

    latex: str
    place: str
    conditions: tuple[Boolean, ...]
    adjacent: bool
    binding: bool
    vanishing: sp.Symbol | None = None


@dataclass(frozen=True)
class Guesses:
    """`ranges` are ever narrower bounds for indices. No range at all is printed for those in `unranged`.

    `defining` has the offset and name of each symbol that the formula defines. `borrowed` says that it
    uses definitions from the manuscript, and `rivals` are notations with other such definitions.
    """

    ranges: tuple[tuple[Boolean, ...], ...] = ()
    unranged: tuple[sp.Symbol, ...] = ()
    cases: tuple[SpecialCase, ...] = ()
    defining: tuple[tuple[int, str], ...] = ()
    borrowed: bool = False
    rivals: tuple[tuple[str, Notation], ...] = ()
    notes: tuple[str, ...] = ()
