"""Commands measured as whole processes, start-up included."""

import os
import subprocess
import sys
import tarfile
import time
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import Any

from benchmarks.harness import Skipped

FIRST_RELEASE = "5acfbec1f38d1958682f02b865e57a33ef99f045"


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    peak_gb: float


def ratecore(workspace: Path, *arguments: object, source: Path | None = None, **variables: str) -> Cost:
    """`source` is another checkout to run. The peak is that of the largest process."""
    command = [sys.executable, "-m", "ratecore", "--workspace", str(workspace), *map(str, arguments)]
    start = time.perf_counter()
    streams: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, cwd=source, env=os.environ | variables, **streams) as process:
        assert process.stderr is not None
        messages = process.stderr.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{' '.join(command)} failed: {messages.decode()[-2000:]}")
    return Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e9)


def first_release(folder: Path) -> Path:
    """Its source, unpacked into a new folder."""
    done = subprocess.run(["git", "archive", FIRST_RELEASE], cwd=Path(__file__).parents[1], capture_output=True)
    if done.returncode:
        raise Skipped("it needs the repository's history, to run the first release")
    with tarfile.open(fileobj=BytesIO(done.stdout)) as archive:
        archive.extractall(folder, filter="data")
    return folder
