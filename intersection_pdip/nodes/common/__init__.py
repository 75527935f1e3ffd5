"""What all nodes share: parameters, endpoints, clocks and the hosting of agents."""
