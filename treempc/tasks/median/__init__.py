"""`median`: `selection` implements Definition 1 of the paper directly. Start at `task`."""
