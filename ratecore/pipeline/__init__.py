"""The planner, the executor and fingerprints. It knows no finance."""
