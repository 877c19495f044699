"""Tests of VaR and ES forecasts against the P&L that followed."""
