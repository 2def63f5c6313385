"""The `phyloxml` format: a node for each `<clade>`, with its `<name>` and its branch length."""
