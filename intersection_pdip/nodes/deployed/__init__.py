"""What runs in a vehicle or at the roadside, a file for each executable."""
