"""Files read as ingest would read them, with nothing stored: for `inspect` and `what-if`."""

from collections.abc import Mapping

import pyarrow as pa

from ratecore.ingest.completion import completed_trades
from ratecore.ingest.merge import gather
from ratecore.ingest.readers.records import Reading
from ratecore.pipeline.inputs import Context
from ratecore.products.trades import Trades
from ratecore.settings.root import Settings
from ratecore.store.snapshot import Columns, Snapshot
from ratecore.store.tables import conform


def trial_trades(settings: Settings, store: Snapshot, readings: Mapping[str, Reading]) -> tuple[Trades, Columns]:
    """As `completed_trades`, for readings by name. From then on they are the snapshot's only positions."""
    rows = conform("positions", gather("positions", readings, settings).drop(columns="arrival"))
    store.substitute("positions", rows.append_column("_version", pa.repeat(-1, rows.num_rows)))
    return completed_trades(Context(settings, store), readings)
