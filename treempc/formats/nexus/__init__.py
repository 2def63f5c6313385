"""The `nexus` format: the Newick trees of its TREES blocks, with their tips translated."""
