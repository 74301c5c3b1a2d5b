"""The pytest plugin. Every pytest run imports it, so all else waits until a check file is met."""

from __future__ import annotations

from pathlib import Path

import pytest


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.getgroup("symq").addoption(
        "--symq-time-limit", type=float, metavar="SECONDS", help="time for each claim of a check file"
    )


def pytest_collect_file(file_path: Path, parent: pytest.Collector) -> pytest.Collector | None:
    if not file_path.name.endswith(".check.toml"):
        return None
    from symq.testing.claims import ClaimFile

    return ClaimFile.from_parent(parent, path=file_path)
