"""The planner and its steps: read the store, call the mathematics, write the store."""
