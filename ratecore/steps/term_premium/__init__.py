"""Term premia."""
