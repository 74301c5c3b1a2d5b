"""Compile the nodes that bind a variable."""

from __future__ import annotations

import operator

import sympy as sp
from flint import fmpq

from symq.algebra.anatomy import is_opaque, symbols
from symq.algebra.arithmetic import shorten
from symq.algebra.frames import Code, Compiler, Frame, Scope, body_function
from symq.algebra.numbers import ONE, ZERO, Value, integer
from symq.errors import OutOfMethodError, UndefinedError

MOST_TERMS = 200_000


def compile_binder(build: Compiler, node: sp.Expr, scope: Scope) -> Code:
    if not isinstance(node, sp.Sum | sp.Product):
        raise OutOfMethodError("this kind of formula cannot be evaluated")
    *inner, (index, low, high) = node.limits
    body = type(node)(node.function, *inner) if inner else node.function
    return _finite(build, isinstance(node, sp.Sum), body, index, low, high, scope)


def _whole(value: Value) -> int:
    found = integer(value)
    if found is None:
        raise UndefinedError("a limit of a sum or product is not an integer")
    return found


def _finite(
    build: Compiler, adds: bool, body: sp.Expr, index: sp.Symbol, low: sp.Expr, high: sp.Expr, scope: Scope
) -> Code:
    bind, first, last = body_function(build, body, index, scope), build(low, scope), build(high, scope)
    combine, empty = (operator.add, ZERO) if adds else (operator.mul, ONE)
    # If only the upper limit moves with the enclosing loop, each pass goes on from the one before.
    resumes = (
        bool(scope)
        and scope[-1].index not in (symbols(body) - {index}) | symbols(low)
        and not (scope[-1].shadows and (is_opaque(body) or is_opaque(low)))
    )

    def run(frame: Frame) -> Value:
        start = _whole(first(frame))
        count = max(_whole(last(frame)) - start + 1, 0)
        if count > MOST_TERMS:
            raise OutOfMethodError(f"a sum or product has more than {MOST_TERMS} terms")
        state = frame.memo.get(run) or (bind(frame), [empty])
        if resumes:
            frame.memo[run] = state
        term, partials = state
        for position in range(start + len(partials) - 1, start + count):
            partial = shorten(combine(partials[-1], term(fmpq(position))), frame.room)
            if resumes:
                partials.append(partial)
            else:
                partials[0] = partial
        return partials[count if resumes else 0]

    return run
