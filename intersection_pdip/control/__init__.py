"""From a committed trajectory to set-points, steering and pedals."""
