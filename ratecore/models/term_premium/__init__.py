"""Term premia by the three-step regressions of Adrian, Crump and Moench (2013)."""
