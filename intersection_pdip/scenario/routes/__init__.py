"""Demand from SUMO route files."""
