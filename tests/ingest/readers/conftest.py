import functools

import pytest

from ratecore.conventions.markets import MARKETS, SERIES
from ratecore.ingest.readers.read import read_path
from ratecore.ingest.readers.records import Hints, Reading, Refusal
from ratecore.ingest.trial import trial_trades
from ratecore.products.trades import PRESETS
from ratecore.settings.root import Settings
from ratecore.store.transaction import Scratch


@functools.cache
def read_real_file(path, subject=None):
    return list(read_path(path, Hints(MARKETS, SERIES, subject)))


class Reader:
    """Reads a path, or content that it first saves as a file."""

    def __init__(self, folder):
        self.folder = folder

    def items(self, content, name="file.csv", markets=MARKETS, series=SERIES, **hints):
        path = content
        if isinstance(content, str | bytes):
            path = self.folder / name
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        elif not path.is_relative_to(self.folder):
            return read_real_file(path, hints.get("subject"))
        return list(read_path(path, Hints(markets, series, **hints)))

    def reading(self, content, **options):
        (item,) = self.items(content, **options)
        assert isinstance(item, Reading), item
        return item

    def rows(self, content, *columns, table=None, **options):
        """The named columns of each row, with dates as ISO text; one column gives bare values."""
        tables = self.reading(content, **options).tables
        (found,) = [tables[table]] if table else tables.values()
        names = columns or [name for name in found.column_names if name != "file_row"]
        values = [[v.isoformat() if hasattr(v, "isoformat") else v for v in found[name].to_pylist()] for name in names]
        return values[0] if len(columns) == 1 else list(zip(*values, strict=True))

    def problems(self, content, **options):
        """Why each position could not be valued in an empty workspace; None for one that could."""
        with Scratch().snapshot as store:
            trades = trial_trades(Settings(), store, {"file": self.reading(content, **options)})[0]
        return list(map(PRESETS.all_faults(trades).get, range(len(trades))))

    def refusal(self, content, **options):
        (item,) = self.items(content, **options)
        assert isinstance(item, Refusal), item
        assert "not foreseen" not in item.reason
        return item.reason


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path)
