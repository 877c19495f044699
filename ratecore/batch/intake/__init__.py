"""The parts of ingest."""
