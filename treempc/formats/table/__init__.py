"""The `table` format: CSV, TSV or Parquet, with each node's parent or path in its row."""
