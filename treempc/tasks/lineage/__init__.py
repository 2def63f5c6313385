"""`lineage` and `xpath`: each node's way down from its root, spelt out."""
