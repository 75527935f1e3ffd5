"""Which processes a run or a host needs, and the starting of them."""
