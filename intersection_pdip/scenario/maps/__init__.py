"""Junctions from SUMO networks, OpenDRIVE files and Lanelet2 maps: see docs/formats.md."""
