"""Short-rate volatility models, after Botero and Ramírez (2007)."""
