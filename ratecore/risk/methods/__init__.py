"""The VaR methods: one module each, listed in `table`."""
