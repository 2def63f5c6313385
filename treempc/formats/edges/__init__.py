"""The `edges` format: rows `child parent [value]`, or a list of pairs like `[(1,4), (2,3)]`."""
