"""A clock as a model declares it, and the matrices that it can be given."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp

CLOCK_KINDS = ("ph", "map", "bmap")
BATCH = sp.Symbol("batch", integer=True, positive=True)

Vector = tuple[sp.Expr, ...]
Matrix = tuple[Vector, ...]


class ClockSymbol(sp.Symbol):
    """Stands for the rate of a clock's events, in its present phase, until the clock has matrices."""


@dataclass(frozen=True)
class Clock:
    name: str
    kind: str
    latex: str

    @property
    def symbol(self) -> ClockSymbol:
        return ClockSymbol(self.name, positive=True)


@dataclass(frozen=True)
class Law:
    """`matrices[k]` holds the rates of the moves with an event of size k, so `matrices[0]` has the diagonal.

    A phase-type law has its `initial` vector, and is stored as the renewal process that it makes.
    """

    matrices: tuple[Matrix, ...]
    initial: Vector = ()

    @staticmethod
    def phase_type(initial: Vector, generator: Matrix) -> Law:
        restart = tuple(tuple(-sp.Add(*row) * share for share in initial) for row in generator)
        return Law((generator, restart), initial)

    @property
    def order(self) -> int:
        return len(self.matrices[0])

    @property
    def exits(self) -> Vector:
        """The rate of events of any size in each phase."""
        return tuple(-sp.Add(*row) for row in self.matrices[0])

    @property
    def sizes(self) -> tuple[int, ...]:
        """The sizes of the events that can occur."""
        later = enumerate(self.matrices[1:], 1)
        return tuple(size for size, matrix in later if any(rate != 0 for row in matrix for rate in row))

    def substitute(self, values: Mapping[sp.Symbol, sp.Expr]) -> Law:
        def put(row: Vector) -> Vector:
            return tuple(entry.xreplace(values) for entry in row)

        return Law(tuple(tuple(map(put, matrix)) for matrix in self.matrices), put(self.initial))
