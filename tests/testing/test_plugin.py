import os
import subprocess
import sys

import pytest

from tests.support import ROOT

MODEL = 'format = 1\nedges = ["up -> down: lambda", "down -> up: mu"]\n'
CHECKS = r"""format = 1
model = "unit.model.toml"
notation = { A = "P(state == up)" }

[[claim]]
id = "right"
latex = 'A = \frac{\mu}{\lambda + \mu}'

[[claim]]
id = "wrong"
latex = 'A = \frac{\mu^2}{\lambda + \mu}'

[[claim]]
id = "unknown"
latex = 'A = \Xi'
"""


@pytest.fixture
def run_pytest(tmp_path):
    def run(files, *arguments):
        for name, text in files.items():
            (tmp_path / name).write_text(text, encoding="utf-8")
        environment = {
            "PYTHONPATH": str(ROOT),
            "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
            "PYTHONIOENCODING": "utf-8",
        }
        command = [sys.executable, "-m", "pytest", "-p", "symq.testing.plugin", "-v", *arguments]
        return subprocess.run(
            command,
            cwd=tmp_path,
            env=os.environ | environment,
            capture_output=True,
            encoding="utf-8",
            check=False,
        ).stdout

    return run


def test_each_claim_is_a_test_and_a_bad_file_is_a_collection_error(run_pytest):
    files = {"unit.model.toml": MODEL, "unit.check.toml": CHECKS}
    files["bad.check.toml"] = CHECKS.replace("unit.model", "gone.model")
    printed = run_pytest(files, "--continue-on-collection-errors")
    assert "unit.check.toml::right PASSED" in printed
    assert "2 failed, 1 passed, 1 error" in printed
    assert "fails at" in printed
    assert r"A = \frac{\mu}{\lambda + \mu}" in printed
    assert "there is no file" in printed
    assert ".py:" not in printed


def test_only_the_selected_claims_are_judged(run_pytest):
    # Judging this claim is an error in the file, since its number needs values.
    checks = CHECKS + "[[claim]]\nid = 'number'\nlatex = 'A = 0.123'\n"
    files = {"unit.model.toml": MODEL, "unit.check.toml": checks}
    assert "1 passed, 3 deselected" in run_pytest(files, "-k", "right")


def test_other_runs_import_nothing_heavy(run_pytest):
    test = """import sys
def test_light():
    assert "symq.testing.plugin" in sys.modules
    assert not {"sympy", "hypothesis", "numpy", "flint", "rich", "pebble"} & set(sys.modules)
"""
    assert "1 passed" in run_pytest({"test_light.py": test, "unit.model.toml": MODEL})


def test_without_hypothesis_the_error_names_the_extra(monkeypatch):
    import symq.testing

    monkeypatch.setitem(sys.modules, "hypothesis", None)
    with pytest.raises(symq.SymqError, match=r"symq\[test\]"):
        symq.testing.__getattr__("parameters")


def test_an_accepted_fault_and_a_skipped_formula_leave_the_run_green(run_pytest):
    head = CHECKS.partition("[[claim]]")[0]
    files = {
        "unit.model.toml": MODEL,
        "paper.tex": r"\[ A = 2 \lambda \tag{1} \] \[ A = \Xi + \Psi \tag{2} \]",
        "paper.check.toml": head + 'source = "paper.tex"\nequation.1.accept = "see the erratum"\n',
    }
    assert "1 skipped, 1 xfailed" in run_pytest(files)
