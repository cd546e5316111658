"""Size limits, set well above what real fleets bring."""

MAX_SLOTS = 2016  # A week of 5-minute slots.
MAX_HOMES = 200_000
MAX_DEVICES = 100
MAX_ROUNDS = 1000
MAX_DOCUMENT_BYTES = 1 << 30  # A scenario, unpacked.
MAX_YAML_VALUES = 20_000_000  # Counting each use of an alias.
MAX_SERIES_FILE_BYTES = 100 << 20  # A price, meter or weather file, unpacked.
MAX_SERIES_FILE_CELLS = 20_000_000
MAX_SERIES_ROWS = 1_100_000  # A full Excel sheet, or two years of minutes.
MAX_SERIES_COLUMNS = 20_000
MAX_WORKBOOK_ELEMENTS = 10_000_000  # Of XML, in its sheets. 100 MiB of filled cells have fewer.
MAX_WORKBOOK_STYLE_ELEMENTS = 400_000  # Excel itself stops at 65,490 cell formats.
MAX_MESSAGE_BYTES = 2**20  # One MQTT payload. mosquitto/mosquitto.conf states it again.
MAX_HOME_SLOTS = 25_000_000  # Homes times slots in one run, since a round is stored as one value.
MAX_BODY_BYTES = 32 << 20  # An HTTP request.
MAX_PAGE = 1000
MAX_WAIT_S = 60  # A long poll.
MAX_SCHEDULES = 20
MAX_PUSHED_PRICES = 40_000  # In one push: a year of quarter hours.
MAX_GROUPS = 20_000
MAX_MEMBERSHIPS = 2_000_000  # Homes in all groups together.
MAX_GRID_BYTES = 30 << 20  # A grid file, unpacked. With its connections it must fit in a request.
MAX_GRID_NODES = 100_000
MAX_ISLAND_CELLS = 50_000_000  # In one connected part of a grid: connection points times limits.
MAX_NETWORKS = 20
