"""Reads an OpenDRIVE file: its own curves, lane links and speed limits."""
