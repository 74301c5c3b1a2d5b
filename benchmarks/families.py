"""The benchmark's chains: as lists of edges for the peers, and as model files for symq."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import permutations, product

import flint


@dataclass(frozen=True)
class Chain:
    """An edge is (source, target, name of the rate). States are numbered in the order that symq prints."""

    size: int
    edges: list[tuple[int, int, str]]
    model: str

    @property
    def point(self):
        """A value for each rate, where the answers are compared."""
        names = dict.fromkeys(name for _, _, name in self.edges)
        return {name: 2 + (7 * k * k + 3 * k) % 101 for k, name in enumerate(names)}

    def reference(self):
        """The stationary distribution at the point, by one dense solve in fractions."""
        matrix, right, point = flint.fmpq_mat(self.size, self.size), flint.fmpq_mat(self.size, 1), self.point
        for source, target, name in self.edges:
            matrix[target, source] += point[name]
            matrix[source, source] -= point[name]
        for state in range(self.size):
            matrix[0, state] = 1
        right[0, 0] = 1
        return [Fraction(int(each.p), int(each.q)) for each in matrix.solve(right).entries()]


def model_text(tops, moves):
    """`tops` has each variable's largest value; a move is (condition, rate, updates)."""
    lines = ["format = 1", "[parameters]", *dict.fromkeys(f'{rate} = "rate"' for _, rate, _ in moves)]
    lines += ["[state]", *(f'{name} = "0..{top}"' for name, top in tops.items())]
    lines += ["[start]", *(f"{name} = 0" for name in tops), "[transitions]"]
    for index, (when, rate, updates) in enumerate(moves):
        to = ", ".join(f'{name} = "{value}"' for name, value in updates.items())
        lines.append(f'move_{index} = {{ when = "{when}", rate = "{rate}", to = {{ {to} }} }}')
    return "\n".join(lines) + "\n"


def breakdown(room):
    """M/M/1/K whose server can fail at any time. Arrivals go on during a repair."""
    edges = []
    for n in range(room + 1):
        up, down = 2 * n, 2 * n + 1
        edges += [(up, down, "alpha"), (down, up, "beta")]
        edges += [(up, up + 2, "lam"), (down, down + 2, "lam")] * (n < room)
        edges += [(up, up - 2, "mu")] * (n > 0)
    moves = [
        (f"n < {room}", "lam", {"n": "n + 1"}),
        ("n > 0 and down == 0", "mu", {"n": "n - 1"}),
        ("down == 0", "alpha", {"down": 1}),
        ("down == 1", "beta", {"down": 0}),
    ]
    return Chain(2 * room + 2, edges, model_text({"n": room, "down": 1}, moves))


def tandem(room):
    """Two queues in a row. The first server stops while the second queue is full."""
    edges = []
    for state, (a, b) in enumerate(product(range(room + 1), repeat=2)):
        edges += [(state, state + room + 1, "lam")] * (a < room)
        edges += [(state, state - room, "mu1")] * (a > 0 and b < room)
        edges += [(state, state - 1, "mu2")] * (b > 0)
    moves = [
        (f"a < {room}", "lam", {"a": "a + 1"}),
        (f"a > 0 and b < {room}", "mu1", {"a": "a - 1", "b": "b + 1"}),
        ("b > 0", "mu2", {"b": "b - 1"}),
    ]
    return Chain((room + 1) ** 2, edges, model_text({"a": room, "b": room}, moves))


def complete(size):
    """Every state leads to every other, at a rate of its own."""
    edges = [(i, j, f"q{i}_{j}") for i, j in permutations(range(size), 2)]
    moves = [(f"s == {i}", name, {"s": j}) for i, j, name in edges]
    return Chain(size, edges, model_text({"s": size - 1}, moves))


def independent_queues(room, names):
    """The model of M/M/1/K queues side by side, whose means have a textbook formula."""
    moves = [(f"{n} < {room}", "lam", {n: f"{n} + 1"}) for n in names]
    moves += [(f"{n} > 0", "mu", {n: f"{n} - 1"}) for n in names]
    return model_text(dict.fromkeys(names, room), moves)


FAMILIES = {"breakdown": breakdown, "tandem": tandem, "complete": complete}
