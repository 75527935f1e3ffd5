"""Reads a Lanelet2 map.

The reader is our own, because the lanelet2 library ignores `local_x` and `local_y`, has wheels only
for x86_64, and can crash on a map with defects.

Traffic runs with the left bound on its left. A turn is the `turn_direction`, or else the bend.
Permissions are the `participant:vehicle` tags, or else the `subtype`. A limit is a `speed_limit`
element, or else the tag, or else Lanelet2's German default; a bare number is km/h. A defective
lanelet is left out with a warning. Unlike in the library, SinD's `main_road` counts as a road.
"""
