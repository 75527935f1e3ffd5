"""SUMO as the plant: its drivers and pedestrians among our vehicles."""
