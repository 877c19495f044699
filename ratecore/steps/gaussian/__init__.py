"""The Gaussian model of DI futures and IDI options."""
