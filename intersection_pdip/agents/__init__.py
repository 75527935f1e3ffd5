"""The roles in the closed loop: they wire the optimiser to the safety layer."""
