"""Snapshots of portfolios, in our own layout or as a desk's system exports them."""

from ratecore.ingest.readers.own.positions.reader import POSITIONS
from ratecore.ingest.readers.own.positions.snapshots import check_snapshots

__all__ = ["POSITIONS", "check_snapshots"]
