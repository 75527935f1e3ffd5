"""Reads an OpenDRIVE file: its own curves, lane links and speed limits.

The reader is our own, because netconvert guesses connections and moves lanes, pyopendrive does not
evaluate curves, pyxodr's last release is from 2023, and CARLA's client has wheels for few
platforms.
"""
