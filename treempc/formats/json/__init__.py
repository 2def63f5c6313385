"""The `json` format: nested objects with `children`, or a list of rows that name their parents."""
