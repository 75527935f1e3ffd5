"""The largest input that is read. Each limit is far above real use."""

FILE_BYTES = 2_000_000
NESTING = 20
ALIASES = 5_000
VALUES = 100_000
"""Keys and values, counting what an alias stands for each time that it is used."""
VEHICLES = 2_000
ARRIVALS = 100_000
"""The expected number of vehicles in the demand."""
DEPARTURES = 5_000_000
"""That the flows of route files make until the demand ends, anywhere in the map."""
VEHICLE_TYPES = 100
STEPS = 10_000
NAME_LENGTH = 200
XML_BYTES = 2_000_000_000
"""Of a map or a route file, unpacked."""
ROUTES = 100
"""Through one junction of a map."""
JUNCTION_SPAN = 1_000
"""m from a lane's end to the next one's start."""
LANE_LENGTH = 10_000_000
"""m of all lanes of an OpenDRIVE file, which a few bytes can make as long as they like."""
ROUTED_SIZES = 20
"""Different footprints in route files, beyond which they are rounded. Each pair has conflicts."""
