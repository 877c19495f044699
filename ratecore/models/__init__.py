"""Volatility, short-rate, real-rate, term-premium and Gaussian models."""
