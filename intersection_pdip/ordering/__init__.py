"""The parts of the choice of a crossing order; `candidates` puts them together.

With `sudden_stops` the model adds `T + v/2b` of the second vehicle, less `v/2B` of the first, to
each gap. A crossing vehicle then waits at its line, not at the shared zone, so platoons pay sooner.
The row on the centres is left out. A vehicle without a valid summary keeps its place.
"""
