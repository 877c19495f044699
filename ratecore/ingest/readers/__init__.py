"""Readers, one module a publisher."""
