"""The same arrivals through our controller, and through SUMO's signal and priority rules."""
