"""Reads an OpenDRIVE file: its own curves, lane links and speed limits.

The reader is our own, because netconvert guesses connections and moves lanes, pyopendrive does not
evaluate curves, pyxodr's last release is from 2023, and CARLA's client has wheels for few
platforms.

It reads `driving` lanes, entries, exits, ramps, slip lanes, `bus`, `taxi` and `HOV`, where they are
over 1.8 m wide. The movements are a junction's `laneLink`s, or else the connecting roads' own
links. Junctions with no road between them count as one, and an approach may run through a direct
junction. The side of the road is the `rule`, or else that of the lanes by which connections enter.
The known signs are those with 1.8's `semantics`, Germany's 274 and 274.1, the American R2-1 and
Sweden's C31. Supplementary signs are ignored, and road marks make no crosswalk.
"""
