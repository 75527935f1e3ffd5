"""Reads a Lanelet2 map.

The reader is our own, because the lanelet2 library ignores `local_x` and `local_y`, has wheels only
for x86_64, and can crash on a map with defects.
"""
