"""Vehicle dynamics, limits and costs in CasADi, and their compiled derivatives."""
