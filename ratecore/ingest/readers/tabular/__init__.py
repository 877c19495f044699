"""The one tolerant table reader: text, workbooks and Parquet become grids of cells, then typed columns."""
