"""Widen a stretch of a formula to text that stands alone."""

from __future__ import annotations

import re

_OPENER = re.compile(r"(?:\\(?:text\w*|math\w+|mbox|operatorname)\s*)?(?<!\\)\{\s*(?:\\rm\s*)?$")
_CLOSER = re.compile(r"\s*\}")


def with_braces(latex: str, start: int, end: int, *, is_wording: bool = False) -> tuple[int, int]:
    r"""With the partners of its braces, as the `\mathit{` of `\mathit{Up}(t)`. Wording keeps its font too."""
    depth = lowest = 0
    for brace in re.findall(r"\\.|[{}]", latex[start:end]):
        depth += (brace == "{") - (brace == "}")
        lowest = min(lowest, depth)
    unopened, unclosed = -lowest, depth - lowest
    while True:
        opening, closing = _OPENER.search(latex, max(start - 40, 0), start), _CLOSER.match(latex, end)
        if unopened and opening:
            start, unopened = opening.start(), unopened - 1
        elif unclosed and closing:
            end, unclosed = closing.end(), unclosed - 1
        elif is_wording and opening and closing:
            start, end = opening.start(), closing.end()
        else:
            return start, end
