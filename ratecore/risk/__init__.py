"""Covariance, VaR, stress, P&L and backtests."""
