"""Has DuckDB write the answer to a query as CSV, and prints the seconds that it took.

The clock starts once Python is up and DuckDB is imported, so neither counts against DuckDB.
"""

import os
import sys
import time

import duckdb

THREADS = 2

if __name__ == "__main__":
    start = time.perf_counter()
    connection = duckdb.connect(config={"threads": THREADS})
    connection.execute(f"COPY ({sys.argv[1]}) TO '{os.devnull}' (FORMAT csv, USE_TMP_FILE false)")
    print(time.perf_counter() - start)
