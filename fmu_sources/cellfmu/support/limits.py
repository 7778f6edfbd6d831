"""Stated limits on what is read and run, each well above real use."""

TABLE_BYTES = 4 << 30  # a profile or a log
TABLE_ROWS = 50_000_000
TABLE_COLUMNS = 10_000
IDLE_LINES = 1_100_000  # of a text table that hold no data, beyond 3 for each that does: a whole empty worksheet
DOCUMENT_BYTES = 64 << 20  # a cell, system or design file
DOCUMENT_DEPTH = 100  # tables within tables
EXPRESSION_CHARACTERS = 20_000
EXPRESSION_DEPTH = 100
PROFILE_ROWS = 2_000_000  # compiled into a profile FMU
ARCHIVE_BYTES = 4 << 30  # an FMU or SSP, unpacked
ARCHIVE_ENTRIES = 100_000
STEPS = 10_000_000_000  # in one run
RECORDED_VALUES = 1_000_000_000  # rows times columns of one result
SWEEP_RUNS = 10_000_000
