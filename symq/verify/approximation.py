"""How far off a declared approximation is."""

from __future__ import annotations

from symq.algebra.numbers import to_float
from symq.verify.search import Search


def measured_error(search: Search) -> str | None:
    comparisons = [each for each in map(search.at, search.points()) if each is not None]
    sides = [(to_float(each.left.value), to_float(each.right.value)) for each in comparisons]
    errors = [abs(right / left - 1) for left, right in sides if left]
    if not errors:
        return None
    return (
        f"relative error {max(errors):.3g}"
        if not search.open
        else f"relative error up to {max(errors):.3g} at {len(errors)} points"
    )
