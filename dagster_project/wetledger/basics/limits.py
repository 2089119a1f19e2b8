"""The largest inputs that are read. Past these, a file is refused before it can fill the memory or the disk."""

EARLIEST_YEAR, LATEST_YEAR = 1000, 2200
MOST_COLUMNS = 1_000
LONGEST_LINE = 32_000_000  # characters; a parcel's outline as text can be long
LARGEST_FILE = 100 * 10**9
LARGEST_WORKBOOK = 200 * 10**6
LARGEST_UNPACKED_WORKBOOK = 10**9
LARGEST_SETTINGS = 10 * 10**6
LARGEST_SUITE_TABLE = 10_000_000  # rows, as Great Expectations holds them all in pandas
MOST_SCENARIOS, MOST_PROJECTED_YEARS, MOST_PROJECTED_ROWS = 50, 150, 1_000_000
MOST_GROUPS = 5_000  # in one column of report_by
# Past these a run goes on, with a note: an inventory that was published must still be.
MOST_NATIONAL_FACTORS, MOST_CLASS_YEARS = 10_000, 350_000
# For one query that may be a stranger's. A run with row files is allowed more, by their size.
QUERY_SECONDS, QUERY_BYTES = 60, 2 * 10**9


def size(count: int) -> str:
    return f"{count / 10**9:,.3g} GB" if count >= 10**9 else f"{count / 10**6:,.4g} MB"
