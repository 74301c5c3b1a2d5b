"""Check files: a model, a notation table and claims."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import cast

import sympy as sp

from symq.errors import InputError
from symq.latex.notation import Entry, Notation
from symq.latex.scope import Slash
from symq.model.expressions import parse_condition, parse_expression, parse_query
from symq.model.files import Document, read_toml
from symq.model.grammar import spell
from symq.model.loading import load_model
from symq.model.model import KINDS, Model, symbol_of_kind
from symq.model.names import canonical, default_latex, is_name, suggestion
from symq.model.values import gives_clocks, read_values, with_clocks
from symq.verify.claims import Claim, FreeVariable, Range
from symq.verify.matrices import matrix_entry

SUFFIX = ".check.toml"
_SLASHES = ("refuse", "wide", "narrow")
Keys = tuple[str | int, ...]


@dataclass(frozen=True)
class CheckFile:
    path: str
    title: str
    claims: tuple[Claim, ...]


def find_check_files(paths: Iterable[str | os.PathLike[str]]) -> list[Path]:
    """The files named, and the check files anywhere below the folders named."""
    found: list[Path] = []
    for path in map(Path, paths):
        below = sorted(path.rglob(f"*{SUFFIX}")) if path.is_dir() else [path]
        if not below:
            raise InputError(f"this folder has no check file; their names end in {SUFFIX}", str(path))
        found += below
    return list(dict.fromkeys(found))


def load_check_file(path: str | os.PathLike[str]) -> CheckFile:
    document = read_toml(path)
    if "model" not in document.data and document.data.keys() & {"transitions", "edges"}:
        raise document.error("this is a model file; give it to `symq derive`, or name a check file")
    document.check_format()
    document.check_keys(
        required=("format", "model"), allowed=("title", "notation", "values", "slash", "claim")
    )
    model_path = Path(os.path.normpath(Path(path).parent / document.text("model")))
    if not model_path.is_file():
        raise document.error(f"there is no file {model_path}; give the model's path from this file", "model")
    claims = read_claims(document, load_model(model_path))
    return CheckFile(os.fspath(path), document.text("title", default=""), claims)


def read_claims(document: Document, model: Model) -> tuple[Claim, ...]:
    notation = _notation(document, model)
    claims: dict[str, Claim] = {}
    for position in range(len(document.array("claim"))):
        claim = _claim(document, ("claim", position), model, notation)
        if claims.setdefault(claim.id, claim) is not claim:
            raise document.error(f"the id '{claim.id}' is used twice; change one", "claim", position, "id")
    if not claims:
        raise document.error("there are no claims; add a [[claim]] with an id and its latex")
    return tuple(claims.values())


def _notation(document: Document, model: Model) -> Notation:
    entries = [Entry(each.latex, each.symbol, model.source) for each in model.parameters]
    return Notation([*entries, *_entries(document, model, "notation")])


def _entries(document: Document, model: Model, *keys: str | int) -> Iterator[Entry]:
    for pattern, meaning in document.table(*keys).items():
        place = document.place(*keys, pattern)
        if isinstance(meaning, Mapping) and "matrix" in meaning:
            document.check_keys(*keys, pattern, required=("matrix",), allowed=())
            yield matrix_entry(pattern, document.text(*keys, pattern, "matrix"), model, place)
        elif isinstance(meaning, Mapping):
            document.check_keys(*keys, pattern, required=("latex",), allowed=())
            yield Entry(pattern, document.text(*keys, pattern, "latex"), place)
        else:
            yield Entry(pattern, parse_query(spell(meaning, place), model, place=place), place)


def _claim(document: Document, keys: Keys, model: Model, notation: Notation) -> Claim:
    document.check_keys(
        *keys,
        required=("id", "latex"),
        allowed=("for", "at", "over", "assume", "notation", "approximate", "slash"),
    )
    given, place = _given(document, keys)
    if gives_clocks(model, given):
        model = with_clocks(model, given, place)
        notation = _notation(document, model)
    variables = _variables(document.text(*keys, "for", default=""), model, document.place(*keys, "for"))
    free = {each.symbol.name: each.symbol for each in variables}
    assumptions = tuple(
        parse_condition(document.text(*each), model.symbols | free, place=document.place(*each))
        for each in document.one_or_more(*keys, "assume")
    )
    approximate = document.get(*keys, "approximate") or False
    if not isinstance(approximate, bool):
        raise document.error("expected true or false, without quotes", *keys, "approximate")
    where = (*keys, "slash") if document.get(*keys, "slash") is not None else ("slash",)
    slash = document.text(*where, default="refuse")
    if slash not in _SLASHES:
        raise document.error(f"unknown reading '{slash}'; {suggestion(slash, _SLASHES)}", *where)
    name = document.get(*keys, "id")
    values = read_values(model, given, place, extra=free)
    ranges = tuple(_ranges(document, (*keys, "over"), model, free))
    # A shared table of values may well fix the parameter that this claim varies.
    values = {
        symbol: value for symbol, value in values.items() if all(each.symbol != symbol for each in ranges)
    }
    return Claim(
        id=str(name) if type(name) is int else document.text(*keys, "id"),
        latex=document.text(*keys, "latex"),
        model=model,
        notation=notation.overridden_by([*_entries(document, model, *keys, "notation")]),
        variables=variables,
        values=tuple(values.items()),
        assumptions=(*assumptions, *(bound for each in ranges for bound in each.bounds)),
        ranges=ranges,
        approximate=approximate,
        slash=cast(Slash, slash),
        place=document.place(*keys),
    )


def _given(document: Document, keys: Keys) -> tuple[Mapping[str, object], Callable[[str], str]]:
    """The values of `at`, which is a table or the name of one under [values], and the place of each."""
    where: Keys = (*keys, "at")
    name = document.get(*where)
    if isinstance(name, str):
        if name not in document.table("values"):
            remedy = (
                suggestion(name, document.table("values"))
                if document.table("values")
                else "write at = { name = value }"
            )
            raise document.error(f"there is no table [values.{name}]; {remedy}", *where)
        where = ("values", name)
    return document.table(*where), lambda key: document.place(*where, key)


def _ranges(document: Document, keys: Keys, model: Model, free: Mapping[str, sp.Symbol]) -> Iterator[Range]:
    for name, text in document.table(*keys).items():
        ends = text.split("..") if isinstance(text, str) else []
        if len(ends) != 2:
            raise document.error('expected a range; write "low..high", in quotes', *keys, name)
        place = document.place(*keys, name)
        low, high = (read_values(model, {name: end.strip()}, place, extra=free) for end in ends)
        if not low:
            raise document.error("a clock has no range; give its value with `at`", *keys, name)
        (symbol,) = low
        if low[symbol] >= high[symbol]:
            raise document.error("this range is empty or one value; put the smaller end first", *keys, name)
        yield Range(symbol, low[symbol], high[symbol])


def _variables(text: str, model: Model, place: str) -> tuple[FreeVariable, ...]:
    names = dict(model.symbols)
    variables = []
    for part in filter(str.strip, text.split(";")):
        declaration = re.fullmatch(r"\s*(.+?)\s+in\s+(.+?)\s*", part, re.DOTALL)
        if declaration is None:
            raise InputError(
                f'cannot read \'{part.strip()}\'; write "k in 1..n" or "t in time", with ; between', place
            )
        written, domain = declaration.groups()
        plain = is_name(canonical(written))
        name = canonical(written) if plain else re.sub(r"\W+", "_", written).strip("_")
        if not is_name(name) or name in names:
            raise InputError(
                f"'{written}' is a parameter, is declared twice, or is no name; remove or change it", place
            )
        variable = _variable(name, default_latex(name) if plain else written, domain, names, place)
        names[name] = variable.symbol
        variables.append(variable)
    return tuple(variables)


def _variable(name: str, latex: str, domain: str, names: Mapping[str, sp.Symbol], place: str) -> FreeVariable:
    if ".." in domain:
        low, high = (parse_expression(end, names, place=place) for end in domain.split("..", 1))
        if not all(end.is_integer or end.is_infinite for end in (low, high)):
            raise InputError(
                f"a range counts in whole numbers, and {domain} does not; for a real {name}, give a kind",
                place,
            )
        symbol = sp.Symbol(name, integer=True)
        return FreeVariable(latex, symbol, (symbol >= low, symbol <= high))
    if domain == "real":
        return FreeVariable(latex, sp.Symbol(name, real=True))
    if domain not in KINDS:
        raise InputError(f"unknown kind '{domain}'; {suggestion(domain, (*KINDS, 'real'))}", place)
    symbol = symbol_of_kind(name, domain)
    return FreeVariable(latex, symbol, (symbol > 0, symbol < 1) if domain == "probability" else (), domain)
