"""Snapshots of portfolios, in our own layout or as a desk's system exports them."""

from ratecore.ingest.readers.own.positions.reader import POSITIONS, check_snapshots, read_terms

__all__ = ["POSITIONS", "check_snapshots", "read_terms"]
