"""The bounds on input. They lie well above real use; docs/formats.md lists them."""

MAX_ROBOTS = 10_000
MAX_TASKS = 1_000_000  # random ones, or orders in a CSV file
MAX_VERTICES = 2_000_000
MAX_ARCS = 16_000_000
MAX_OBSTACLE_CORNERS = 2_000_000
MAX_MOVING_WAYPOINTS = 2_000_000
MAX_NAME_LENGTH = 200

# Beyond these, rounding errors would exceed the tolerances of the search and the verifier.
MAX_COORDINATE = 1e8  # metres
MAX_TIME = 1e7  # seconds
RADIUS_RANGE = (1e-4, 1e4)  # metres
SPEED_RANGE = (1e-4, 1e4)  # metres a second

MAX_FILE_BYTES = 128 * 2**20  # once unpacked
MAX_YAML_BYTES = 32 * 2**20
MAX_GZIP_RATIO = 200
GZIP_ALLOWANCE = 16 * 2**20  # may be unpacked at any ratio: an empty map packs very well
MAX_NESTING = 64
MAX_VALUES = 10_000_000  # JSON values or XML elements
MAX_YAML_VALUES = 4_000_000
MAX_ALIASED_VALUES = 1_000_000
MAX_GRID_CELLS = 4_000_000
MAX_PIXELS = 80_000_000
