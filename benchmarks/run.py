"""Times symq beside Storm and SymPy, and against its own targets. Prints Markdown tables.

    pip install '.[benchmark]'
    python benchmarks/run.py [peers] [large] [numeric] [commands] [--cap SECONDS] [--peer-cap SECONDS]

It needs Linux or macOS. Every figure is one run in a fresh process with one BLAS thread. Times are CPU
seconds, and memory is the peak resident size. The exit code is 1 if an answer is wrong or a run fails.

peers     The whole stationary distribution with symbolic rates, each probability in lowest terms. symq's
          time is `symq.derive(path)`: reading the file, listing the states, solving and checking the balance
          equations. Turning the result into text is timed apart, for symq only, and so are imports. Storm is
          timed from its model file, with one query a state, and SymPy's DomainMatrix from the list of edges.
          Each peer has two routes, and the faster counts. A route that passes its cap is not tried on larger
          sizes of the family; the ratio is then a lower bound. Every probability of every route must equal,
          at one integer point, that of a dense solve in fractions.
large     The same for the largest sizes, symq alone.
numeric   `symq.derive(path, "E(a)", at=...)` on one M/M/1/K queue (line) and on two side by side (grid), at
          load 0.999. The answer must match the textbook formula to 8 digits.
commands  Whole processes, workers included, with Python's bytecode cache warm as after `pip install`. symq
          keeps no cache of its own. Memory is that of the largest process. The target for `symq papers` is
          in elapsed time on two cores.
"""

import argparse
import json
import os
import resource
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from importlib.util import find_spec
from pathlib import Path

from families import FAMILIES
from routes import LONGEST_PRINTED, ROUTES, SHAPES, megabytes

HERE = Path(__file__).parent
SIZES = {"breakdown": (5, 10, 20, 50), "tandem": (3, 5, 7), "complete": (5, 6, 7)}
LARGE = {"breakdown": 100, "tandem": 10}
TARGETS = {("breakdown", 50): 3, ("breakdown", 100): 20, ("tandem", 7): 3, ("tandem", 10): 60}
TARGETS |= {("complete", 7): 2, ("line", 1_000_000): 30, ("grid", 1000): 30}
SIDES = {"line": (100_000, 1_000_000), "grid": (316, 1000)}
SYMQ_COLUMNS = "Model", "States", "symq s", "Target s", "symq MB", "To text s", "Text MB"

failures = []


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(*names):
    print()
    row(*names)
    print("|---" * len(names) + "|")


def figure(value):
    return "" if value is None else f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def measure(cap, route, family, size):
    """The figures of one run. `shown` is its cell in a table."""
    command = [sys.executable, HERE / "routes.py", str(cap), route, family, str(size)]
    done = subprocess.run(command, capture_output=True, text=True)
    found = {}
    for line in done.stdout.splitlines():
        found |= json.loads(line[1:]) if line.startswith("@") else {}
    if done.returncode == -signal.SIGPROF:
        return found | {"shown": f"> {cap:g}"}
    if not found.get("right"):
        failures.append(f"{route}, {family} {size}: {done.stderr[-300:] or 'wrong answer'}")
        return {"shown": "failed"}
    return found | {"shown": figure(found["seconds"])}


def symq_cells(found, family, size):
    text = figure(found.get("text")) or (f"> {LONGEST_PRINTED / 1e6:g}" if "seconds" in found else "")
    model = f"{family} {size}", FAMILIES[family](size).size
    sizes = figure(found.get("memory")), figure(found.get("printing")), text
    return *model, found["shown"], TARGETS.get((family, size), ""), *sizes


def peers(options):
    names = ["Storm", "SymPy"] if find_spec("stormpy") else ["SymPy"]
    if "Storm" not in names:
        print("\nStorm is skipped: stormpy is not installed.")
    heading(
        *SYMQ_COLUMNS, *(f"{name} {unit}" for name in names for unit in ("s", "MB")), "Faster peer / symq"
    )
    imports, cap = defaultdict(list), options.peer_cap
    for family, sizes in SIZES.items():
        ended = {}
        for size in sizes:
            results = {"symq": measure(options.cap, "symq", family, size)}
            for name in names:
                runs = {
                    route: ended.get(route) or measure(cap, route, family, size)
                    for route in ROUTES
                    if route.startswith(name)
                }
                ended |= {route: found for route, found in runs.items() if "seconds" not in found}
                results[name] = min(runs.values(), key=lambda found: found.get("seconds", cap))
            for name, found in results.items():
                imports[name] += [found["imports"]] if "imports" in found else []
            own = results.pop("symq")
            best, ratio = min(found.get("seconds", cap) for found in results.values()), ""
            if "seconds" in own and all(found["shown"] != "failed" for found in results.values()):
                ratio = "> " * (best == cap) + figure(best / own["seconds"])
            cells = (
                cell for found in results.values() for cell in (found["shown"], figure(found.get("memory")))
            )
            row(*symq_cells(own, family, size), *cells, ratio)
    starts = (f"{name} {statistics.median(times):.2f} s" for name, times in imports.items() if times)
    print(f"\nStart-up and imports, not counted above: {', '.join(starts)}.")


def large(options):
    heading(*SYMQ_COLUMNS)
    for family, size in LARGE.items():
        row(*symq_cells(measure(options.cap, "symq", family, size), family, size))


def numeric(options):
    heading("Numeric chain", "States", "symq s", "Target s", "MB")
    for shape, sides in SIDES.items():
        for side in sides:
            found, states = measure(options.cap, "numeric", shape, side), side ** len(SHAPES[shape])
            row(
                shape,
                f"{states:,}",
                found["shown"],
                TARGETS.get((shape, side), ""),
                figure(found.get("memory")),
            )


def whole_process(arguments, cap):
    """CPU seconds, elapsed seconds and megabytes. The cap holds for each process, workers too."""
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "symq", *arguments],
        stdout=subprocess.DEVNULL,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CPU, (cap, cap)),
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        failures.append(f"symq {arguments[0]} ended with {process.returncode}")
        return "failed", "", ""
    return map(figure, (usage.ru_utime + usage.ru_stime, time.perf_counter() - start, megabytes(usage)))


def commands(options):
    heading("Command", "Target s", "CPU s", "Elapsed s", "MB")
    with tempfile.TemporaryDirectory() as folder:
        (queue := Path(folder, "queue.model.toml")).write_text(FAMILIES["breakdown"](20).model)
        small, cold, values = (
            HERE / "models" / name
            for name in ("single_server.check.toml", "cold_reserve.model.toml", "cold_reserve.values.toml")
        )
        for name, target, arguments in (
            ("`symq --help`", 0.2, ["--help"]),
            ("`symq check`, three formulas of M/M/1", 1.5, ["check", small]),
            ("`symq derive`, breakdown 20, printed", 3, ["derive", queue]),
            ("`symq derive`, cold reserve", 3, ["derive", cold, "--values", values]),
        ):
            whole_process(arguments, options.cap)  # Fills the bytecode cache.
            row(name, target, *whole_process(arguments, options.cap))
    row("`symq papers`", 30, *whole_process(["papers"], 3 * options.cap))


PARTS = {part.__name__: part for part in (peers, large, numeric, commands)}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", help=f"some of {', '.join(PARTS)}; by default all")
    parser.add_argument("--cap", type=int, default=60, help="CPU seconds for a run of symq (60)")
    parser.add_argument("--peer-cap", type=float, default=40, help="CPU seconds for a run of a peer (40)")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    with tempfile.TemporaryDirectory() as folder:  # A run that is stopped cannot remove its own files.
        os.environ.update(OPENBLAS_NUM_THREADS="1", TMPDIR=folder)
        for name in options.parts or PARTS:
            PARTS[name](options)
    sys.exit("\n".join(failures) or 0)


if __name__ == "__main__":
    main()
