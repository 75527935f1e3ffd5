"""Junctions from SUMO networks and OpenDRIVE files."""
