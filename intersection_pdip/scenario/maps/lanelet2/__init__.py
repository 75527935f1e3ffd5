"""Reads a Lanelet2 map."""
