"""Backtests of the stored forecasts."""
