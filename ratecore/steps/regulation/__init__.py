"""The figures that supervisors ask for, and their tests."""
