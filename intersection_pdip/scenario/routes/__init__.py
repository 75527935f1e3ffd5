"""Demand from SUMO route files.

The reader is our own, because sumolib's neither expands flows nor names the line of an error.
Random flows and distributions agree with SUMO's only on average, since the draws differ.
"""
