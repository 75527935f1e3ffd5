"""The nodes that simulate: plants, their viewers, and a scenario's vehicles."""
