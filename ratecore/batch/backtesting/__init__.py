"""The parts of the backtests step: reading forecasts and P&L, writing results, and alerts."""
