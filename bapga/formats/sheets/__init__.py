"""Reads CSV files and workbooks as rows of cells, and cells as numbers and times, however people write them."""
