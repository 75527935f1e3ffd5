"""The plant, the in-process network, the collision check and the run folder."""
