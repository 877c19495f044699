"""Versioned Parquet, its manifest and its SQL catalog."""
