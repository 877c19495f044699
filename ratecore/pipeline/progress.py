"""How long work tells its caller where it is."""

import logging

_log = logging.getLogger("ratecore")


class Progress:
    """Logs each piece of work as it starts. The command line draws bars instead."""

    def start(self, label: str, total: int | None = None) -> None:
        _log.info("%r: %s to do", label, "some" if total is None else total)

    def advance(self, count: int) -> None:
        """More of the piece in hand is done."""

    def say(self, message: str) -> None:
        _log.info(message)
