"""`marginals`: `factors` turns a model's tables and its `evidence` into weights. Start at `task`."""
