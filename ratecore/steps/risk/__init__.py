"""Values, VaR, stress, limits and P&L of each portfolio tree."""
