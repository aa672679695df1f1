"""Bytes to tables of cells: archives, encodings, delimited text, JSON, workbooks and Parquet."""
