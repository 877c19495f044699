"""What the risk step reads and writes: positions, markets and result rows."""
