"""The hooks by which a notebook shows an object. They reach `symq.report.notebook` only when called."""

from __future__ import annotations

from importlib import import_module
from typing import Any


class Displayed:
    def _repr_latex_(self) -> str | None:
        return _notebook().as_latex(self)

    def _repr_html_(self) -> str | None:
        return _notebook().as_html(self)

    def _repr_markdown_(self) -> str | None:
        return _notebook().as_markdown(self)


def _notebook() -> Any:
    return import_module("symq.report.notebook")
