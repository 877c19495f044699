"""Readers and downloaders, one module a publisher."""
