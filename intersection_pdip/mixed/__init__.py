"""Human drivers and pedestrians: where they are, their signal, and whose turn it is."""
