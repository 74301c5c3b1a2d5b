"""The command line's grammar. The work is imported only once a command runs, to keep `--help` quick."""

from __future__ import annotations

import atexit
import gc
import io
import os
import sys
from importlib import metadata
from typing import Annotated, NoReturn

import typer

from symq.cli import experiments, fitting, starting
from symq.errors import SymqError

BAD_INPUT, INTERRUPTED, CLOSED_PIPE = 2, 130, 141

app = typer.Typer(
    help="Re-derive and proof-check the formulas of queueing and Markov-reliability papers.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Json = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else.")]
TimeLimit = Annotated[float, typer.Option(metavar="SECONDS", help="Stop work on a claim after this long.")]
Jobs = Annotated[int | None, typer.Option(metavar="N", help="Worker processes. [default: one for each core]")]
ReportPath = Annotated[
    str | None, typer.Option(metavar="FILE", help="Also write a referee's report: .md, .tex or .html.")
]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"symq {metadata.version('symq')}")
        raise typer.Exit


@app.callback()
def options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


@app.command()
def check(
    paths: Annotated[list[str], typer.Argument(metavar="PATH...", help="Check files, or folders of them.")],
    json: Json = False,
    time_limit: TimeLimit = 60,
    jobs: Jobs = None,
    fix: Annotated[
        bool, typer.Option("--fix", help="Print the repairs as a diff. No file is changed.")
    ] = False,
    report: ReportPath = None,
) -> None:
    """Judge the claims of check files.

    Exits 1 if anything is refuted, else 3 if anything is undecided or unreadable, else 0.
    """
    from symq.cli import checking

    raise typer.Exit(checking.check(paths, json, time_limit, jobs, fix, report))


@app.command()
def papers(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="One paper, such as kozlov2012.")
    ] = None,
    json: Json = False,
    everything: Annotated[bool, typer.Option("--all", help="Show the proved claims in full too.")] = False,
    time_limit: TimeLimit = 60,
    jobs: Jobs = None,
    report: ReportPath = None,
) -> None:
    """Audit the papers that come with symq."""
    from symq.cli import checking

    checking.papers(name, json, everything, time_limit, jobs, report)


@app.command()
def derive(
    model: Annotated[str, typer.Argument(metavar="MODEL", help="A model file.")],
    queries: Annotated[list[str] | None, typer.Argument(metavar="[QUERY]...", help="Such as 'E(n)'.")] = None,
    at: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="A value, such as mu=1/3. Repeatable.")
    ] = None,
    values: Annotated[str | None, typer.Option(metavar="FILE", help="A file of values.")] = None,
    equations: Annotated[
        bool, typer.Option("--equations", help="Print the state equations, or with clocks the blocks.")
    ] = False,
    steps: Annotated[bool, typer.Option("--steps", help="Show each derivation, step by step.")] = False,
    latex: Annotated[bool, typer.Option("--latex", help="Print LaTeX.")] = False,
    macros: Annotated[bool, typer.Option("--macros", help="Print LaTeX as a file of macros.")] = False,
    document: Annotated[bool, typer.Option("--document", help="Print a whole LaTeX document.")] = False,
    notation: Annotated[
        str | None, typer.Option(metavar="CHECK", help="Write LaTeX in this check file's notation.")
    ] = None,
    json: Json = False,
) -> None:
    """Derive quantities from a model.

    Prints the queries, else the model's quantities, else the stationary distribution.
    """
    from symq.cli import deriving

    deriving.derive(
        model, queries or [], at or [], values, equations, steps, latex, json, notation, macros, document
    )


experiments.register(app)
fitting.register(app)
starting.register(app)


def main() -> None:
    # The matrices are small, and on busy cores BLAS threads spend far longer waiting than working.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Searching the imported modules for garbage, as they load and at exit, is a fifth of a short run.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        try:
            app(prog_name="symq")
        finally:
            sys.stdout.flush()  # Left to Python's exit, a failure here would print an exception.
    except SymqError as error:
        _fail(str(error))
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except MemoryError:
        _fail("out of memory; use smaller sizes, or give more parameters a value")
    except (OSError, SystemExit) as error:
        # Typer turns a closed pipe into exit 1, which here would mean that something is refuted.
        is_closed = any(isinstance(each, BrokenPipeError) for each in (error, error.__context__))
        if isinstance(error, SystemExit) and not is_closed:
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        if is_closed:
            sys.exit(CLOSED_PIPE)
        _fail(f"{error}; check the disk, and where the output goes")


def _fail(message: str) -> NoReturn:
    print("error: " + "".join(each if each.isprintable() else " " for each in message), file=sys.stderr)
    sys.exit(BAD_INPUT)
