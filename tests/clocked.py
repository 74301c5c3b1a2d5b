"""Random clocks and graphs, and the chain that they make, built state by state with no Kronecker product."""

import itertools
from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from hypothesis import strategies as st

from symq import build_model

ERLANG = {"initial": [1, 0], "generator": [[-4, 4], [0, -4]]}
MIXED = {"initial": ["1/4", "3/4"], "generator": [[-1, 0], [0, -6]]}
BURSTS = [[[-3, 1], ["1/2", -1]], [[1, "1/2"], [0, "1/4"]], [["1/2", 0], ["1/4", 0]]]


def single_server(arrivals="bmap", top="inf", **more):
    step = "batch" if arrivals == "bmap" else "1"
    room = {} if top == "inf" else {"when": f"n + {step} <= {top}"}
    clock = {"rate": "D"} if arrivals == "rate" else {"on": "D"}
    return build_model(
        parameters={"D": arrivals, "S": "ph"},
        state={"n": f"0..{top}"},
        start={"n": 0},
        transitions={
            "arrival": {**clock, **room, "to": {"n": f"n + {step}"}},
            "service": {"on": "S", "when": "n > 0", "to": {"n": "n - 1"}},
        },
        **more,
    )


@st.composite
def phase_types(draw, speed):
    order = draw(st.integers(1, 3))
    weights = [draw(st.integers(int(phase == 0), 2)) for phase in range(order)]
    rows = [[speed * draw(st.integers(int(to == at + 1), 2)) for to in range(order)] for at in range(order)]
    for at, row in enumerate(rows):
        row[at] -= sum(row) + speed * draw(st.integers(1, 3))
    return {"initial": [Fraction(each, sum(weights)) for each in weights], "generator": rows}


@st.composite
def arrival_processes(draw, largest):
    order = draw(st.integers(1, 2))
    matrices = [
        [[Fraction(draw(st.integers(0, 2)), 4) for to in range(order)] for at in range(order)]
        for size in range(largest + 1)
    ]
    matrices[1][0][0] += Fraction(1, 4)
    for at in range(order):
        matrices[0][at][(at + 1) % order] += Fraction(1, 2)
        matrices[0][at][at] -= sum(sum(matrix[at]) for matrix in matrices)
    return matrices


@dataclass
class Graph:
    """A level n and a mode m. A rule has a clock or rate, then a guard and an update as text and as code."""

    kinds: dict
    values: dict
    rules: list

    def model(self):
        transitions = {
            f"t{at}": {"on" if source in self.kinds else "rate": source, "when": when, "to": to}
            for at, (source, when, _, to, _) in enumerate(self.rules)
        }
        state = {"n": "0..inf", "m": "0..1"}
        return build_model(
            parameters=self.kinds, state=state, start={"n": 0, "m": 0}, transitions=transitions
        )

    def runs(self, clock, n, m):
        return any(source == clock and guard(n, m, 1) for source, _, guard, _, _ in self.rules)

    def moves(self, state):
        """A state is n, m and a phase for each clock, which is None while a ph clock stands still."""
        n, m, *phases = state
        phases = dict(zip(self.kinds, phases, strict=True))

        def settle(rate, after, phases, fired=None):
            choices = []
            for clock, phase in phases.items():
                if self.kinds[clock] == "ph" and not self.runs(clock, *after):
                    choices.append([(None, 1)])
                elif phase is None or clock == fired:
                    choices.append(list(enumerate(self.values[clock]["initial"])))
                else:
                    choices.append([(phase, 1)])
            for choice in itertools.product(*choices):
                if total := rate * np.prod([Fraction(share) for _, share in choice]):
                    yield (*after, *(phase for phase, _ in choice)), total

        def event(clock, size):
            enabled = (
                update for source, _, guard, _, update in self.rules if source == clock and guard(n, m, size)
            )
            return next(enabled, lambda *_: (n, m))(n, m, size)

        for source, _, guard, _, update in self.rules:
            if source not in self.kinds and guard(n, m, 1):
                yield from settle(Fraction(source), update(n, m, 1), phases)
        for clock, phase in phases.items():
            if phase is None:
                continue
            is_ph = self.kinds[clock] == "ph"
            matrices = [self.values[clock]["generator"]] if is_ph else self.values[clock]
            if is_ph:
                yield from settle(-sum(matrices[0][phase]), event(clock, 1), phases, fired=clock)
            for size, matrix in enumerate(matrices):
                for target, rate in enumerate(matrix[phase]):
                    if size or target != phase:
                        yield from settle(
                            rate, event(clock, size) if size else (n, m), phases | {clock: target}
                        )

    def stationary(self, top):
        """The probability of each n and m, with the moves above `top` left out."""
        from scipy import sparse
        from scipy.sparse.linalg import spsolve

        states = [
            (
                0,
                0,
                *(
                    None if kind == "ph" and not self.runs(name, 0, 0) else 0
                    for name, kind in self.kinds.items()
                ),
            )
        ]
        numbers, entries = {states[0]: 0}, []
        for source, state in enumerate(states):
            for target, rate in self.moves(state):
                if target[0] <= top:
                    if numbers.setdefault(target, len(states)) == len(states):
                        states.append(target)
                    entries += [(numbers[target], source, float(rate)), (source, source, -float(rate))]
        entries = [each for each in entries if each[0]] + [(0, at, 1.0) for at in range(len(states))]
        rows, columns, rates = zip(*entries, strict=True)
        weights = spsolve(sparse.csc_array((rates, (rows, columns))), np.eye(1, len(states))[0])
        found = defaultdict(float)
        for state, weight in zip(states, weights, strict=True):
            found[state[:2]] += weight
        return found


@st.composite
def graphs(draw):
    """Batches, a server that pauses or slows down in mode 1, and thresholds up to three levels deep."""
    kinds = dict(draw(st.permutations([("D", "bmap"), ("S", "ph"), ("H", "map"), ("T", "ph")])))
    values = {"D": draw(arrival_processes(draw(st.integers(1, 3)))), "H": draw(arrival_processes(1))}
    values |= {"S": draw(phase_types(20)), "T": draw(phase_types(8))}
    floor, deep, limit = draw(st.integers(0, 1)), draw(st.integers(0, 3)), draw(st.integers(1, 3))
    arrivals = [
        ("D", "true", lambda n, m, k: True, {"n": "n + batch"}, lambda n, m, k: (n + k, m)),
        (
            "D",
            f"m == 0 or batch <= {limit}",
            lambda n, m, k: m == 0 or k <= limit,
            {"n": "n + batch"},
            lambda n, m, k: (n + k, m),
        ),
        (
            "D",
            "true",
            lambda n, m, k: True,
            {"n": f"n + min(batch, {limit})"},
            lambda n, m, k: (n + min(k, limit), m),
        ),
    ]
    services = [
        ("S", f"n > {floor}", lambda n, m, k: n > floor, {"n": "n - 1"}, lambda n, m, k: (n - 1, m)),
        (
            "S",
            "n > 0 and m == 0",
            lambda n, m, k: n > 0 and m == 0,
            {"n": "n - 1"},
            lambda n, m, k: (n - 1, m),
        ),
        ("S", "n > 0", lambda n, m, k: n > 0, {"n": "n - 1", "m": "0"}, lambda n, m, k: (n - 1, 0)),
    ]
    rules = [
        draw(st.sampled_from(arrivals)),
        draw(st.sampled_from(services)),
        (
            "H",
            f"m == 0 and n >= {deep}",
            lambda n, m, k: m == 0 and n >= deep,
            {"m": "1"},
            lambda n, m, k: (n, 1),
        ),
        ("T", "m == 1", lambda n, m, k: m == 1, {"m": "0"}, lambda n, m, k: (n, 0)),
    ]
    if draw(st.booleans()):
        rules.append(
            ("3", f"n > {deep}", lambda n, m, k: n > deep, {"n": "n - 1"}, lambda n, m, k: (n - 1, m))
        )
    return Graph(kinds, values, rules)
