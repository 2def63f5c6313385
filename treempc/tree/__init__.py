"""The tree that every reader makes and every task and writer takes, whatever its format.

tree         `Tree`: parents, ids, labels, values, and the clustering
values       its values as numbers
columns      the input's further columns
names        from what users call nodes to their positions
orientation  rooting and re-rooting
saved        the clustering as a file
shapes       test trees
cells/       one machine's text to numbers, and back
"""

from treempc.tree.tree import Places, Tree, assuming

__all__ = ["Places", "Tree", "assuming"]
