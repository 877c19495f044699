"""Child processes that are stopped together, with all that they started."""

import ctypes
import signal
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import psutil

_PR_SET_PDEATHSIG = 1


def end_with_parent() -> None:
    """On Linux a child is told to stop even if this process is killed outright."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)


class ProcessGroup:
    """Each child has a session of its own, so Ctrl-C reaches this process alone and the order of stopping holds."""

    def __init__(self, logs: Path) -> None:
        self._logs = logs
        self._members: dict[str, set[psutil.Process]] = {}
        self._children: dict[str, subprocess.Popen[bytes]] = {}

    def log_of(self, name: str) -> Path:
        return self._logs / f"{name}.log"

    def pid_of(self, name: str) -> int:
        return self._children[name].pid

    def start(self, name: str, command: Sequence[str], environment: Mapping[str, str]) -> None:
        with self.log_of(name).open("ab") as log:
            self._children[name] = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=environment,
                cwd=self._logs,
                start_new_session=True,
                preexec_fn=end_with_parent,
            )
        self._members[name] = {psutil.Process(self._children[name].pid)}

    def exit_status(self, name: str) -> int | None:
        """None while it runs."""
        return self._children[name].poll()

    def note_descendants(self) -> None:
        """Note the children's descendants, which could not be found once their parent has died."""
        for name in self._children:
            self._living(name)

    def stop(self, names: Sequence[str], grace_seconds: float) -> None:
        """Ask the children to stop; kill whatever of them and theirs is left after the grace."""
        names = [name for name in names if name in self._children]
        for name in names:
            self._living(name)
            self._children[name].terminate()
        deadline = time.monotonic() + grace_seconds
        while any(self.exit_status(name) is None for name in names) and time.monotonic() < deadline:
            time.sleep(0.1)
        for name in names:
            self.kill(name)

    def kill(self, name: str) -> None:
        while members := self._living(name):
            for member in members:
                with suppress(psutil.NoSuchProcess):
                    member.kill()
            time.sleep(0.05)
        self._children[name].wait()

    def _living(self, name: str) -> set[psutil.Process]:
        living: set[psutil.Process] = set()
        for member in sorted(self._members[name], key=lambda process: process.pid):
            with suppress(psutil.NoSuchProcess):
                if member not in living and member.is_running() and _is_alive(member):
                    living |= {member, *filter(_is_alive, member.children(recursive=True))}
        self._members[name] = living
        return living


def _is_alive(process: psutil.Process) -> bool:
    try:
        return bool(process.status() != psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return False
