"""The public Python API: NumPy arrays on the outside, distributed columns inside."""

from treempc.api.checking import check
from treempc.api.input_labels import InputLabels
from treempc.api.loading import from_edges, from_parents, from_table, read
from treempc.api.results import Labelling, Result
from treempc.api.semiring import Semiring
from treempc.api.tree import Tree
from treempc.problems.one_hole import OneHole
from treempc.problems.rules import StateRules
from treempc.problems.states import Only

__all__ = [
    "InputLabels", "Labelling", "OneHole", "Only", "Result", "Semiring", "StateRules", "Tree",
    "check", "from_edges", "from_parents", "from_table", "read",
]  # fmt: skip
