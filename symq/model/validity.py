"""Whether a graph makes sense at every size: no move out of range, and no negative rate."""

from __future__ import annotations

from functools import lru_cache

from sympy.logic.boolalg import Boolean

from symq.algebra.facts import Facts
from symq.errors import OutOfMethodError
from symq.model.model import Model
from symq.model.structure import may_fire, support


@lru_cache(maxsize=64)
def validity_conditions(model: Model) -> tuple[Boolean, ...]:
    """Conditions on the parameters under which the graph is a Markov chain at every size."""
    facts = Facts((*model.admissible, support(model)))
    conditions = [model.at_state(model.in_range, model.start)]
    for transition in model.transitions:
        if not facts.also(may_fire(transition)).implies(model.at_state(model.in_range, transition.to)):
            raise OutOfMethodError(f"the transition {transition.name} may lead out of range")
        if not facts.also(transition.when).implies(transition.rate >= 0):
            if transition.rate.has(*model.state_symbols):
                raise OutOfMethodError(f"the rate of {transition.name} may be negative")
            conditions.append(transition.rate > 0)
    return tuple(each for each in conditions if not Facts(model.admissible).implies(each))
