"""The Gaussian model of DI futures and IDI options (Almeida and Vicente, 2006)."""
