"""The parts of the choice of a crossing order; `agents.crossing_order` puts them together."""
