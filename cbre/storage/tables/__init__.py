"""The one reader of users' tables: CSV, TSV, JSON, xlsx, DataFrames and plain Python data.

Each kind of source has a module that finds the header and returns a `Grid` of raw cells.
A `Table` gives those cells their types.
"""

from cbre.storage.tables.layout import Layout
from cbre.storage.tables.reading import TableSource, read_table
from cbre.storage.tables.table import Table

__all__ = ["Layout", "Table", "TableSource", "read_table"]
