"""One module a publisher: how its files are recognised and read."""
