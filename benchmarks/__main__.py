"""`python -m benchmarks [NAME...]` runs the named benchmarks, or all, on one thread and prints their figures."""

import importlib
import os
import pkgutil
import subprocess
import sys
from pathlib import Path

from benchmarks.harness import Measure, Skipped


def verdict(measure: Measure) -> str:
    if measure.at_least is not None:
        return f"target at least {measure.at_least:g}: {'met' if measure.value >= measure.at_least else 'MISSED'}"
    if measure.at_most is not None:
        return f"target at most {measure.at_most:g}: {'met' if measure.value <= measure.at_most else 'MISSED'}"
    return ""


def show(name: str) -> None:
    print(name, flush=True)
    try:
        for measure in importlib.import_module(f"benchmarks.{name}").run():
            print(f"  {measure.name:<72} {measure.value:>10.4g} {measure.unit:<6} {verdict(measure)}", flush=True)
    except Skipped as reason:
        print(f"  skipped: {reason}")


def main(names: list[str]) -> None:
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    found = [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)])]
    known = [name for name in found if name != "harness" and not name.startswith("_")]
    if unknown := set(names) - set(known):
        sys.exit(f"no benchmark named {', '.join(sorted(unknown))}; there are {', '.join(known)}")
    if len(names) == 1:
        return show(names[0])
    # Each has a process of its own, since a command's peak memory is never reported as less than its parent's.
    statuses = [subprocess.call([sys.executable, "-m", "benchmarks", name]) for name in names or known]
    sys.exit(any(statuses))


if __name__ == "__main__":
    main(sys.argv[1:])
