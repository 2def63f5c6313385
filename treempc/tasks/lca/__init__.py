"""`lca`: the lowest common ancestors of pairs of nodes."""
