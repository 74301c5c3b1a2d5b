"""Claims about matrices, and about models whose clocks have no values.

Every check passes through here, so the rest of this package is imported only once it is needed.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

from symq.latex.notation import Entry
from symq.model.clocks.objects import MatrixObject, parse_object
from symq.model.model import Model
from symq.verify.claims import Claim

if TYPE_CHECKING:
    from symq.verify.matrices.trial import MatrixTrial

_MARKS = re.compile(r"matrix\*?\}|\{array\}|\\otimes|\\oplus|[⊗⊕]")


def matrix_entry(pattern: str, meaning: str, model: Model, place: str) -> Entry:
    return Entry(pattern, parse_object(meaning, model.declared, place), place)


def is_about_matrices(claim: Claim) -> bool:
    """Whether the methods for scalars must leave it alone."""
    if claim.model.clocks:
        return True
    meanings = (claim.latex, *(each.meaning for each in claim.notation.entries))
    if not any(
        _MARKS.search(each) if isinstance(each, str) else isinstance(each, MatrixObject) for each in meanings
    ):
        return False
    from symq.latex.matrix_reader import holds_matrix

    return holds_matrix(claim.latex, claim.notation, {each.latex: each.symbol for each in claim.variables})


def matrix_trials(claim: Claim) -> Sequence[MatrixTrial]:
    """One for each link. Raises `UnreadableError`."""
    from symq.verify.matrices.trial import trials_of

    return trials_of(claim)


def instance_values(claim: Claim, number: int) -> dict[str, object]:
    """The random instance that a counterexample names, in the form that `at` takes."""
    return matrix_trials(claim)[0].instance_values(int(number))
