"""Sizes past which input is refused at once, rather than left to exhaust the machine."""

MAX_SEVS = 20_000
MAX_STATIONS = 2_000
# In the rest of a night, each MCV is a type of its own, with up to two depots that mark its way.
MAX_DEPOTS = 800
MAX_MCV_TYPES = 300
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
# Past either of these, the slots in which bookings may start are thinned out to a coarser grid.
# The search keeps a count for each of them in each of its parts, which grow with the SEVs.
MAX_STARTS = 1_000_000
MAX_DRIVER_SLOTS = 3_000  # in which drivers are counted
MAX_STARTS_TIMES_SEVS = 2_000_000_000
