"""Make a claim of each display of a manuscript, with what the check file says about it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain, count

from symq.errors import UnreadableError
from symq.latex.notation import Notation
from symq.model.files import Document
from symq.model.model import Model
from symq.model.names import suggestion
from symq.verify import settings
from symq.verify.claims import Claim, FreeVariable, links_of
from symq.verify.manuscript.abbreviations import MOST_RIVALS, Glossary, Reading
from symq.verify.manuscript.guesses import Guesses
from symq.verify.manuscript.omissions import is_worked
from symq.verify.manuscript.prose import Surroundings
from symq.verify.manuscript.scanning import Formula, Manuscript
from symq.verify.manuscript.symbols import undeclared
from symq.verify.manuscript.variables import infer, printed_letters
from symq.verify.manuscript.wording import why_no_claim, without_remarks
from symq.verify.matrices import has_numbers, is_about_matrices
from symq.verify.settings import Keys
from symq.verify.verdict import Verdict

FILE_KEYS = ("equation", "from", "to", "for", "at")


def displays(manuscript: Manuscript) -> dict[str, Formula]:
    """By id: the label, else the printed number, else the line."""
    found: dict[str, Formula] = {}
    for formula in (each for each in manuscript.formulas if each.is_display):
        line = f"line {formula.line}"
        line += "" if formula.excerpt.path == manuscript.path else f" of {manuscript.name_of(formula)}"
        names = chain(formula.names, [line], (f"{line} ({each})" for each in count(2)))
        found[next(name for name in names if name not in found)] = formula
    return found


def claims_in(manuscript: Manuscript, document: Document, model: Model) -> list[Claim]:
    found = displays(manuscript)
    if not found:
        raise document.error("this manuscript has no displayed formula; check the path", "source")
    tables = _tables(found, document)
    first, last = (_end(found, document, key) for key in ("from", "to"))
    chosen = list(found.items())[first : None if last is None else last + 1]
    if not chosen:
        raise document.error(
            "no formula stands between `from` and `to`; widen the range",
            "from" if "from" in document.data else "to",
        )
    maker = _Maker(manuscript, document, model)
    return [maker.claim(name, formula, tables.get(name, ("equation", name))) for name, formula in chosen]


def _id_of(name: str, found: Mapping[str, Formula], document: Document, keys: Keys) -> str:
    """An equation answers to its id, to its other labels and to its printed numbers."""
    if name in found:
        return name
    for key, formula in found.items():
        if name in formula.names:
            return key
    known = [each for key, formula in found.items() for each in (key, *formula.names)]
    raise document.error(f"the manuscript has no equation '{name}'; {suggestion(name, known)}", *keys)


def _tables(found: Mapping[str, Formula], document: Document) -> dict[str, Keys]:
    tables: dict[str, Keys] = {}
    for name in document.table("equation"):
        keys = ("equation", name)
        inner = next(iter(document.table(*keys)), "")
        if inner[:1].isdigit():
            raise document.error(f'an id with a dot needs quotes; write [equation."{name}.{inner}"]', *keys)
        document.check_keys(*keys, allowed=(*settings.SETTINGS, "skip"))
        other = tables.setdefault(_id_of(name, found, document, keys), keys)
        if other != keys:
            raise document.error(f"this is the same equation as '{other[1]}'; join the two tables", *keys)
    return tables


def _end(found: Mapping[str, Formula], document: Document, key: str) -> int | None:
    """The position of the first or last formula of the range."""
    value = document.get(key)
    if value is None:
        return None
    if type(value) is int:
        if key == "from":
            return sum(each.outer_line < value for each in found.values())
        return sum(each.outer_line <= value for each in found.values()) - 1
    if not isinstance(value, str):
        raise document.error("expected a line number, or an equation's id in quotes", key)
    return list(found).index(_id_of(value, found, document, (key,)))


class _Maker:
    def __init__(self, manuscript: Manuscript, document: Document, model: Model) -> None:
        self.document, self._general, self.formulas = document, model, manuscript.formulas
        self.model = model = settings.with_given_clocks(document, (), model)
        self.defaults = settings.variables(document, (), model)
        self.values = tuple(settings.values(document, (), model, {}).items())
        self.glossary = Glossary(self.formulas, {each.latex for each in self.defaults})
        self.parameters = settings.file_notation(Document({}), model, manuscript.macros)
        self._positions = {formula: position for position, formula in enumerate(self.formulas)}
        self._notations: dict[tuple[Model, int], Notation] = {}

    def claim(self, name: str, formula: Formula, keys: Keys) -> Claim:
        document, macros = self.document, formula.origin.macros
        has_values = document.get(*keys, "at") is not None
        model = settings.with_given_clocks(document, keys, self._general) if has_values else self.model
        if (model, id(macros)) not in self._notations:
            self._notations[model, id(macros)] = settings.file_notation(document, model, macros)
        notation = self._notations[model, id(macros)].overridden_by(
            settings.entries(document, (*keys, "notation"), model, macros)
        )
        latex, variables = without_remarks(formula.origin.expanded), settings.variables(document, keys, model)
        claim = Claim(
            name,
            latex,
            model,
            notation,
            variables,
            place=formula.place,
            origin=formula.origin,
            excerpt=formula.excerpt,
        )
        reason = (
            "the check file skips it"
            if settings.flag(document, *keys, "skip")
            else why_no_claim(latex, self.parameters)
        )
        claim = _skipped(claim, reason) if reason else self._read(claim, formula)
        if claim.skipped:
            return claim
        claim = settings.with_settings(claim, document, keys)
        if self.values and not has_values and _has_worked_number(claim):
            return replace(claim, values=self.values)
        return claim

    def _read(self, claim: Claim, formula: Formula) -> Claim:
        base, declared = claim.notation, {each.latex: each.symbol for each in claim.variables}
        reading = Reading(self.glossary, formula, base, declared)
        notation, missing = reading.extended(claim.latex)
        claim = replace(claim, notation=notation)
        if defaults := self._defaults(claim, missing):
            claim = replace(claim, variables=(*defaults, *claim.variables))
            missing = undeclared(claim.latex, notation, {each.latex: each.symbol for each in claim.variables})
        around = Surroundings(
            self.formulas,
            self._positions[formula],
            lambda text: Reading(self.glossary, formula, base, declared).extended(text)[0],
        )
        inferred = infer(claim, missing, around)
        own = [each for each in reading.chosen if each.formula is formula]
        names = tuple(each.name for each in own)
        if own and set(inferred.unexplained) <= self.glossary.letters and inferred.unexplained:
            return _skipped(claim, f"taken as the definition of {', '.join(names)}", names, names)
        if inferred.unexplained:
            unknown = (*names, *inferred.unexplained)
            return _skipped(claim, f"undeclared: {', '.join(unknown)}", unknown)
        borrowed = [each for each in reading.chosen if each.formula is not formula]
        sources = ", ".join(f"{each.name} as in {_line(each.formula, formula)}" for each in borrowed)
        rivals = (
            (
                f"{each.name} as in {_line(each.formula, formula)}",
                Reading(self.glossary, formula, base, declared, each).extended(claim.latex)[0],
            )
            for each in reading.rivals[:MOST_RIVALS]
        )
        guesses = Guesses(
            ranges=inferred.ranges,
            unranged=tuple(inferred.unranged),
            cases=around.special_cases(),
            defining=tuple((each.offset, each.name) for each in own),
            borrowed=bool(borrowed),
            rivals=tuple(rivals),
            notes=(*([f"with {sources}"] if sources else []), *inferred.notes),
        )
        return replace(claim, variables=(*claim.variables, *inferred.variables), guesses=guesses)

    def _defaults(self, claim: Claim, missing: Sequence[str]) -> list[FreeVariable]:
        """The file's variables that this formula uses and prints no range for, with those that bound them."""
        if not self.defaults:
            return []
        printed = printed_letters(claim)
        chosen: list[FreeVariable] = []
        taken = {each.symbol.name for each in claim.variables}
        for variable in reversed(self.defaults):
            is_bound = any(bound.has(variable.symbol) for each in chosen for bound in each.bounds)
            if (
                (variable.latex in missing or is_bound)
                and variable.latex not in printed
                and variable.symbol.name not in taken
            ):
                chosen.append(variable)
        return chosen[::-1]


def _line(formula: Formula, user: Formula) -> str:
    return f"line {formula.line}" if formula.excerpt.path == user.excerpt.path else formula.place


def _skipped(
    claim: Claim, reason: str, symbols: tuple[str, ...] = (), defines: tuple[str, ...] = ()
) -> Claim:
    verdict = Verdict(
        claim.id, claim.latex, "skipped", reason, place=claim.place, undeclared=symbols, defines=defines
    )
    return replace(claim, skipped=verdict)


def _has_worked_number(claim: Claim) -> bool:
    try:
        return has_numbers(claim) if is_about_matrices(claim) else any(map(is_worked, links_of(claim)))
    except UnreadableError:
        return False
