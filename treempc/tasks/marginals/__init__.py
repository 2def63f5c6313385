"""`marginals`: `factors` makes weights of a model's tables and `evidence`. Start at `task`."""
