"""Conditional variances and correlations of daily moves."""
