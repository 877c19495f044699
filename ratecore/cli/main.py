"""The `ratecore` program: errors become a message and an exit status."""

import logging
import os
import sys

from ratecore.cli.app import app
from ratecore.cli.output import say
from ratecore.errors import RatecoreError, UsageError


def invoke(arguments: list[str]) -> int:
    """Run one command line: 0 done, 1 something was refused or failed, 2 wrong usage."""
    try:
        app(arguments, prog_name="ratecore")
    except SystemExit as stop:
        return int(stop.code or 0)
    except (RatecoreError, OSError) as error:
        logging.getLogger("ratecore").debug("the command failed", exc_info=error)
        say(f"Error: {error}")
        return 2 if isinstance(error, UsageError) else 1
    return 0


def main() -> None:
    # The matrices are small: more threads only cost time, and would make sums depend on the machine.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    if os.environ.get("RATECORE_DEBUG"):
        logging.basicConfig()
        logging.getLogger("ratecore").setLevel(logging.DEBUG)
    sys.exit(invoke(sys.argv[1:]))
