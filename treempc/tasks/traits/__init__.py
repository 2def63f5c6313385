"""Traits on a phylogeny: ancestral states, by parsimony or by likelihood, and clades."""
