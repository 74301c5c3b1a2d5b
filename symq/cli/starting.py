"""`symq init`."""

from __future__ import annotations

import shlex
from typing import Annotated

import typer


def register(app: typer.Typer) -> None:
    app.command()(init)


def init(
    manuscript: Annotated[
        str | None, typer.Argument(metavar="[MANUSCRIPT]", help="A LaTeX or Markdown file.")
    ] = None,
) -> None:
    """Write a model and a check file to start from.

    With a manuscript they go beside it, and list its symbols. No file is overwritten.
    """
    from symq.report.starter import write_starter

    made = write_starter(manuscript)
    symbols = (
        f", with {made.undeclared} symbol{'s' * (made.undeclared > 1)} to declare" if made.undeclared else ""
    )
    print(f"wrote {made.model}: describe your system here")
    print(f"wrote {made.check_file}{symbols}")
    print(f"next: symq check {shlex.quote(str(made.check_file))}")
