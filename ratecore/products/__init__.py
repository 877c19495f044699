"""Positions turned into cash flows and values."""
