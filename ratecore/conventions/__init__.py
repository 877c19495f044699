"""Calendars, day counts, compounding and market presets."""
