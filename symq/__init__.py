"""Re-derive and proof-check the formulas of queueing and Markov-reliability papers.

The names below are the whole public API. They load on first use, so that `symq --help` need not wait
for SymPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from symq.errors import InputError, NoSteadyStateError, SymqError

if TYPE_CHECKING:
    from symq.api import blocks, check, check_claim, derive, equations, init, papers
    from symq.experiments import diagram, simulate, sweep
    from symq.inverse import fit
    from symq.model.loading import build_model, load_model
    from symq.model.model import Model
    from symq.model.text import to_text
    from symq.report.functions import to_function
    from symq.report.latex_forms import to_latex
    from symq.report.patch import to_diff
    from symq.report.source import to_python
    from symq.solve.derivation import Derivation, Quantity
    from symq.solve.equations import Equation
    from symq.solve.fitting.problem import Fit
    from symq.solve.simulation import Estimate, Simulation
    from symq.solve.sweep import Sweep
    from symq.verify.verdict import Counterexample, Report, Verdict

__all__ = [
    "Counterexample",
    "Derivation",
    "Equation",
    "Estimate",
    "Fit",
    "InputError",
    "Model",
    "NoSteadyStateError",
    "Quantity",
    "Report",
    "Simulation",
    "Sweep",
    "SymqError",
    "Verdict",
    "blocks",
    "build_model",
    "check",
    "check_claim",
    "derive",
    "diagram",
    "equations",
    "fit",
    "init",
    "load_model",
    "papers",
    "simulate",
    "sweep",
    "to_diff",
    "to_function",
    "to_latex",
    "to_python",
    "to_text",
]

_HOMES = {
    "api": ("blocks", "check", "check_claim", "derive", "equations", "init", "papers"),
    "experiments": ("diagram", "simulate", "sweep"),
    "inverse": ("fit",),
    "model.loading": ("build_model", "load_model"),
    "model.model": ("Model",),
    "model.text": ("to_text",),
    "report.latex_forms": ("to_latex",),
    "report.patch": ("to_diff",),
    "report.functions": ("to_function",),
    "report.source": ("to_python",),
    "solve.derivation": ("Derivation", "Quantity"),
    "solve.equations": ("Equation",),
    "solve.fitting.problem": ("Fit",),
    "solve.simulation": ("Estimate", "Simulation"),
    "solve.sweep": ("Sweep",),
    "verify.verdict": ("Counterexample", "Report", "Verdict"),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"symq.{module}"), name)
    raise AttributeError(f"module 'symq' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
