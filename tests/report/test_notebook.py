import pytest

import symq
from symq.report.notebook import as_html, as_latex, as_markdown
from symq.verify.verdict import Report
from tests.support import QUEUE_NOTATION, judged, queue


def test_a_derivation_and_its_quantities_are_mathematics():
    derivation = symq.derive(queue(), "E(j)")
    for latex in (derivation._repr_latex_(), derivation["E(j)"]._repr_latex_()):
        assert r"\frac{\lambda}{\mu - \lambda}" in latex and r"\lambda < \mu" in latex
    assert derivation._repr_html_() is None


def test_huge_results_are_left_out():
    derivation = symq.derive(queue(top="120"))
    latex = derivation._repr_latex_()
    assert "91 more" in latex and len(latex) < 30_000


def test_a_model_shows_its_diagram_and_a_verdict_its_counterexample():
    assert "<svg" in as_html(queue()) and as_latex(queue()) is None
    verdict = judged(queue(), r"L = \frac{a^2}{1 - a}", QUEUE_NOTATION)
    for shown in (verdict, Report("", "<b>Paper", (verdict,))):
        assert "<mfrac>" in as_html(shown) and "<b>" not in as_html(shown)
        assert r"\frac{a^{2}}{1 - a}" in as_markdown(shown) and "Counterexample" in as_markdown(shown)


def test_ipython_finds_the_hooks():
    formatters = pytest.importorskip("IPython.core.formatters")
    shown, _ = formatters.DisplayFormatter().format(symq.derive(queue(), "E(j)"))
    assert set(shown) == {"text/plain", "text/latex"}
