"""A folder a capability: its steps, their rows and their alerts."""
