"""Sizes past which input is refused at once, rather than left to exhaust the machine."""

MAX_SEVS = 20_000
MAX_STATIONS = 2_000
MAX_DEPOTS = 200
MAX_MCV_TYPES = 100
MAX_FILE_BYTES = 256 * 2**20  # also for a workbook once unpacked
MAX_JSON_DEPTH = 32
MAX_JSON_PARTS = 5_000_000  # objects and lists, each of which takes some 200 bytes once parsed
# A distance matrix grows with the square of this.
MAX_MATRIX_PLACES = 5_000
# Of a table of SEVs, stations or modes.
MAX_TABLE_ROWS = 100_000
MAX_TABLE_CELLS = 5_000_000
# Larger prices, times or distances would swamp the solvers' tolerances.
MAX_MAGNITUDE = 1e9
