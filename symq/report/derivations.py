"""Derived quantities and state equations as plain text or LaTeX. Lines are never wrapped, so they paste."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from symq.algebra.numbers import text
from symq.model.clocks.nodes import Drift
from symq.model.model import Model
from symq.model.names import default_latex, is_name
from symq.model.text import to_text
from symq.report.formulas import (
    condition_texts,
    equation_latex,
    equation_text,
    probability_name,
    text_latex,
    to_latex,
)
from symq.solve.derivation import Derivation, Quantity
from symq.solve.equations import Equation

DIGITS = 12
LONGEST_WITH_VALUE = 400


def derivation_text(derivation: Derivation) -> Iterator[str]:
    for quantity in derivation.quantities:
        yield _line(quantity, derivation.model)
    if derivation.conditions:
        yield ""
        yield "provided " + ", ".join(condition_texts(derivation.conditions))


def _line(quantity: Quantity, model: Model) -> str:
    form, number = quantity._form, quantity._number
    if form is None and number is None:
        return f"{quantity.name}: {quantity.reason}"
    exact = "" if form is None else to_text(form, model)
    if number is None or (form is not None and form.is_Integer):
        return f"{quantity.name} = {exact}"
    decimal = text(number.value, DIGITS)
    if not exact:
        return f"{quantity.name} = {decimal}  ({quantity.method})"
    if len(exact) > LONGEST_WITH_VALUE:
        return f"{quantity.name} = {decimal}  (the exact value is in --json)"
    return f"{quantity.name} = {exact} = {decimal}"


def derivation_latex(derivation: Derivation) -> Iterator[str]:
    model, rows = derivation.model, []
    for quantity in derivation.quantities:
        name = _name_latex(quantity, model)
        form, number = quantity._form, quantity._number
        sides = [] if form is None else [f"= {to_latex(form, model)}"]
        if number is not None and not (form is not None and form.is_Integer):
            mantissa, _, exponent = text(number.value, DIGITS).replace("±", r"\pm").partition("e")
            sides.append(rf"\approx {mantissa}" + (rf" \cdot 10^{{{exponent}}}" if exponent else ""))
        if sides:
            rows.append(f"{name} &{' '.join(sides)}")
        else:
            yield "% " + " ".join(f"{quantity.name}: {quantity.reason}".split())
    yield from _aligned(rows)
    if derivation.conditions:
        yield (
            "provided that "
            + " and ".join(f"${to_latex(each, model)}$" for each in derivation.conditions)
            + "."
        )


def _name_latex(quantity: Quantity, model: Model) -> str:
    if is_name(quantity.name):
        return default_latex(quantity.name)
    # Expansion leaves nothing of how a query about clocks was written.
    is_lowered = model.origin is not None or quantity._query.has(Drift)
    return text_latex(quantity.name) if is_lowered else to_latex(quantity._query, model)


def equations_text(equations: Sequence[Equation], model: Model) -> Iterator[str]:
    call = f"{probability_name(model)}({', '.join(variable.name for variable in model.variables)})"
    yield f"Kolmogorov equations, with {call} the probability of a state at time t:"
    yield from ("  " + equation_text(each, model, steady=False) for each in equations)
    yield ""
    yield "Balance equations, in steady state:"
    yield from ("  " + equation_text(each, model, steady=True) for each in equations)


def equations_latex(equations: Sequence[Equation], model: Model) -> Iterator[str]:
    for steady, title in ((False, "Kolmogorov"), (True, "Balance")):
        yield f"% {title} equations"
        yield from _aligned([equation_latex(each, model, steady) for each in equations])


def _aligned(rows: list[str]) -> list[str]:
    return [r"\begin{align*}", " \\\\\n".join(f"  {row}" for row in rows), r"\end{align*}"] if rows else []
