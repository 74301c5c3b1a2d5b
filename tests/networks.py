"""Models with several unbounded variables, or with a queue beside an inventory."""

from symq import build_model


def network(moves, names="ab", sizes=(), chances=(), rates=("lambda", "mu", "nu")):
    """Each move is a condition, a rate, and each variable's step or new value."""
    return build_model(
        parameters=dict.fromkeys(rates, "rate")
        | dict.fromkeys(sizes, "count")
        | dict.fromkeys(chances, "probability"),
        state=dict.fromkeys(names, "0..inf"),
        start=dict.fromkeys(names, 0),
        transitions={
            f"move_{at}": ({"when": when} if when else {})
            | {"rate": rate, "to": {name: _after(name, step) for name, step in steps.items()}}
            for at, (when, rate, steps) in enumerate(moves)
        },
    )


def _after(name, step):
    return step if isinstance(step, str) else f"{name} + ({step})"


def tandem():
    moves = [
        ("", "lambda", {"a": 1}),
        ("a > 0", "mu_1", {"a": -1, "b": 1}),
        ("b > 0", "p * mu_2", {"a": 1, "b": -1}),
        ("b > 0", "(1 - p) * mu_2", {"b": -1}),
    ]
    return network(moves, chances=["p"], rates=["lambda", "mu_1", "mu_2"])


def priority():
    """Class a preempts class b."""
    moves = [
        ("", "lambda", {"a": 1}),
        ("", "gamma", {"b": 1}),
        ("a > 0", "mu", {"a": -1}),
        ("a == 0 and b > 0", "nu", {"b": -1}),
    ]
    return network(moves, rates=["lambda", "gamma", "mu", "nu"])


def inventory(joins="k > 0"):
    """Each service takes an item, and Q are ordered when r are left."""
    return build_model(
        assume=["Q > r"],
        parameters={"lambda": "rate", "mu": "rate", "nu": "rate", "r": "count", "Q": "count"},
        state={"n": "0..inf", "k": "0..r + Q"},
        start={"n": 0, "k": "Q"},
        transitions={
            "arrival": {"when": joins, "rate": "lambda", "to": {"n": "n + 1"}},
            "service": {"when": "k > 0 and n > 0", "rate": "mu", "to": {"n": "n - 1", "k": "k - 1"}},
            "delivery": {"when": "k <= r", "rate": "nu", "to": {"k": "k + Q"}},
        },
    )
