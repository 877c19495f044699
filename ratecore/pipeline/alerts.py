"""Alerts as rows of the store."""

from collections.abc import Sequence

import pyarrow as pa

from ratecore.pipeline.step import Alert
from ratecore.store.tables import arrow_schema, conform


def alert_rows(alerts: Sequence[Alert]) -> pa.Table:
    return conform(
        "_alerts", {name: [getattr(alert, name) for alert in alerts] for name in arrow_schema("_alerts").names}
    )
