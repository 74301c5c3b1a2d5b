"""The judge's verdict, and then what is wrong with a claim that fails."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from symq.verify.claims import Claim
from symq.verify.judge import judge
from symq.verify.verdict import Verdict

# Each adds to the verdict and may yield several times. Cheap ones come first, since time may run out.
_DIAGNOSES = ()


def examine(claim: Claim, companions: Sequence[Claim] = ()) -> Iterator[Verdict]:
    """Ever fuller verdicts, as `judge` gives them."""
    for verdict in judge(claim, companions):
        yield verdict
    if verdict.verdict in ("refuted", "unreadable"):
        for diagnose in _DIAGNOSES:
            for verdict in diagnose(claim, verdict, companions):  # noqa: B020
                yield verdict
