"""Several alerts as one plain-text message."""

import datetime as dt
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from ratecore.text import count, printable

SEVERITIES = ("info", "warning", "critical")
_MOST_LISTED = 50
_ROOM_FOR_COUNT = 60


@dataclass(frozen=True)
class OpenAlert:
    id: str
    date: dt.date
    kind: str
    severity: str
    subject: str
    message: str

    def reaches(self, severity: str) -> bool:
        return SEVERITIES.index(self.severity) >= SEVERITIES.index(severity)


@dataclass(frozen=True)
class Digest:
    """The alerts for one route. `report` says where to look; `too_old` counts the new ones that are not sent."""

    alerts: Sequence[OpenAlert]
    report: str = ""
    too_old: int = 0

    @property
    def severity(self) -> str:
        return max((alert.severity for alert in self.alerts), key=SEVERITIES.index)

    @property
    def title(self) -> str:
        """Counts of alerts by severity. It becomes a mail header, so it holds no user's text."""
        counts = Counter(alert.severity for alert in self.alerts)
        parts = ", ".join(f"{counts[severity]:,} {severity}" for severity in reversed(SEVERITIES) if counts[severity])
        return f"ratecore: {count(len(self.alerts), 'alert')} ({parts})"

    def body(self, most_characters: int) -> str:
        """The gravest and newest first, as many as fit, and a count of the rest."""
        ordered = sorted(self.alerts, key=lambda a: (-SEVERITIES.index(a.severity), -a.date.toordinal(), a.subject))
        footer = self._footer()
        room = max(most_characters - len(footer) - _ROOM_FOR_COUNT, _ROOM_FOR_COUNT)
        entries: list[str] = []
        for entry in map(_entry, ordered[:_MOST_LISTED]):
            if entries and len(entry) > room:
                break
            entries.append(entry if len(entry) <= room else f"{entry[: room - 3]}...")
            room -= len(entry) + 2
        if left := len(ordered) - len(entries):
            entries.append(f"And {left:,} more: `ratecore alerts` lists all.")
        return "\n\n".join([*entries, footer])[:most_characters]

    def _footer(self) -> str:
        lines = [f"Not sent: {count(self.too_old, 'new alert')} about old dates."] if self.too_old else []
        if self.report:
            lines.append(printable(f"Report: {self.report}"))
        return "\n".join([*lines, "Explain one with: ratecore alerts ack ID --note TEXT"])


def _entry(alert: OpenAlert) -> str:
    heading = f"{alert.severity.upper()} {alert.date} {alert.kind} {alert.subject} (id {alert.id})"
    return f"{printable(heading)}\n{printable(alert.message)}"
