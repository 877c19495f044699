"""Market data by typed id, risk factors, their history, and scenarios."""
