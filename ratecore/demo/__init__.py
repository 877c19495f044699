"""A simulated market and a desk that trades in it."""
