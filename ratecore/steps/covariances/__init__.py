"""GARCH estimates and daily covariances."""
