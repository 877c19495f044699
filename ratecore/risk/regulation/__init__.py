"""The measures that supervisors ask for. Like the rest of `risk`, they see only factors and exposures."""
