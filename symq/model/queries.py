"""What can be asked of a chain.

`P`, `E`, `Var`, `flow` and `seen_by` all reduce to `Mean`, so a solver answers few kinds of question.
An observable is an expression in state variables, parameters and free variables; it holds no query.
"""

from __future__ import annotations

from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean


class StateVariable(sp.Symbol):
    """A coordinate of the state. Its own class keeps it apart from a claim's index of the same name."""

    def __new__(cls, name: str, **assumptions: Any) -> Any:
        return super().__new__(cls, name, integer=True)


class Query(sp.Expr):
    """A real number that the chain determines. It binds the state variables inside it."""

    is_commutative = True
    is_real = True
    is_number = False

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        """The symbols written in it. Its value also depends on every parameter of the model."""
        inside = set().union(*(argument.free_symbols for argument in self.args))
        return {symbol for symbol in inside if not isinstance(symbol, StateVariable)}


class Mean(Query):
    """`Mean(observable)`: its long-run mean from the start state."""

    @property
    def observable(self) -> sp.Expr:
        return self.args[0]


class MeanAt(Query):
    """`MeanAt(observable, time)`: its mean at that time, from the start state."""

    @property
    def observable(self) -> sp.Expr:
        return self.args[0]

    @property
    def time(self) -> sp.Expr:
        return self.args[1]


class Transform(Query):
    """`Transform(observable, z)`: the Laplace transform of `MeanAt(observable, t)`."""

    @property
    def observable(self) -> sp.Expr:
        return self.args[0]

    @property
    def argument(self) -> sp.Expr:
        return self.args[1]


class PassageTime(Query):
    """`PassageTime(condition)`: the mean time from the start state until the condition first holds."""

    @property
    def target(self) -> Boolean:
        return self.args[0]
