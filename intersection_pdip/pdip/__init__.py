"""The semi-distributed interior-point method: Algorithms 1 to 3 of Hult et al."""
