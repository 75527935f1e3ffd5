"""The largest input that is read. Each limit is far above real use."""

FILE_BYTES = 2_000_000
NESTING = 20
ALIASES = 5_000
VALUES = 100_000
"""Keys and values, counting what an alias stands for each time that it is used."""
VEHICLES = 2_000
ARRIVALS = 100_000
"""The expected number of vehicles in the demand."""
VEHICLE_TYPES = 100
STEPS = 10_000
NAME_LENGTH = 200
