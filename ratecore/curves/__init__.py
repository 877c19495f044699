"""Curve types, fitting and bootstrapping."""
