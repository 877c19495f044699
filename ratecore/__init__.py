"""Nightly interest-rate risk."""
