"""Airflow's entry points."""
