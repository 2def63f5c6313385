"""The two tasks: what each node adds to a path, and how long the paths may grow."""

from functools import partial
from operator import attrgetter

import numpy as np

from treempc import mpc
from treempc.errors import UsageError
from treempc.mpc import Column, Text
from treempc.mpc.memory import in_units
from treempc.mpc.rows import Array
from treempc.mpc.text import as_text
from treempc.options import Option
from treempc.problems.accumulation import accumulate_down
from treempc.tasks.lineage.spelling import spell_down
from treempc.tasks.result import Result
from treempc.tasks.task import task
from treempc.tree import Tree
from treempc.tree.cells import render

GLUE = Option[str]("glue", "What stands between the parts of a lineage.", str, "TEXT", default="/")

MOST_BYTES, MORE_PER_NODE = 250_000_000, 1000
"""All paths together may take this much text."""


@task(
    {"lineage": "the labels from its root down to it"},
    "the most parts in a lineage",
    takes=(GLUE,),
    uses_values=False,
)
def lineage(tree: Tree, glue: str) -> Result:
    """Join the labels from the root down to each node. A node without one gives its id.

    All lineages together may take 250 MB, and 1,000 bytes more for each node.
    """
    parts = mpc.map(partial(_name, glue.encode()), tree.parent >= 0, tree.ids, tree.labels)
    return _paths(tree, "lineage", parts)


@task(
    {"xpath": "the path that selects it, such as /shop[1]/aisle[2]"},
    "the most steps in a path",
    prefers="xml",
    example="echo '<shop><aisle/><till/><aisle/></shop>' | treempc solve xpath",
    uses_values=False,
)
def xpath(tree: Tree) -> Result:
    """Give each element of an XML document its XPath, with the names as they are written.

    All paths together may take 250 MB, and 1,000 bytes more for each element.
    """
    if tree.format != "xml":
        raise UsageError(f"xpath needs XML, but this is {tree.described}; lineage takes any tree")
    if mpc.count(tree.parent > tree.backend.arange(len(tree))):
        raise UsageError("an XPath starts at the document's own root; leave out --root")
    tags = tree.columns["tag"]
    name, firsts = mpc.number(tags)
    family = tree.parent.astype(np.int64) * len(firsts) + name
    order = mpc.order(family)
    rank = mpc.permute(mpc.run_ranks(mpc.run_starts(mpc.lookup(family, order))), order)
    return _paths(tree, "xpath", mpc.map(_step, tags, rank + 1))


def _name(glue: bytes, is_child: Array, ids: Array | Text, labels: Text | None) -> Text:
    names = [ids] if labels is None else [labels, render.replace(as_text(ids), labels.lengths > 0)]
    return render.join_cells(render.repeat(is_child, glue), *names)


def _step(tags: Text, position: Array) -> Text:
    return render.join_cells(b"/", tags, b"[", position, b"]")


def _paths(tree: Tree, name: str, parts: Column) -> Result:
    own = mpc.map(attrgetter("lengths"), parts), tree.backend.full(len(tree), 1, tree.parent.dtype)
    lengths, counts = accumulate_down(tree.clustering, own, _add_both, (0, 0))
    size, most = mpc.total(np.add, lengths.astype(np.float64)), mpc.total(np.maximum, counts)
    if size > (limit := MOST_BYTES + MORE_PER_NODE * len(tree)):
        deepest = mpc.first(counts == most) or 0
        raise tree.error(
            f"the {name} column would take {in_units(size)}, past the limit of {in_units(limit)}: "
            f"that of node {tree.name(deepest)} has {most:,} parts; nested-set also tells what "
            "lies below what, and extract --max-depth cuts a tree short",
            deepest,
        )
    tree.backend.require_memory(3 * int(size), f"the {name} column")
    return Result({name: spell_down(tree.clustering, parts)}, most)


def _add_both(upper: tuple[Array, Array], lower: tuple[Array, Array]) -> tuple[Array, Array]:
    return upper[0] + lower[0], upper[1] + lower[1]
