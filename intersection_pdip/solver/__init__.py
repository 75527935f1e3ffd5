"""The mathematics: vehicle, lane and intersection blocks, the barrier and the line search."""
