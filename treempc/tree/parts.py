"""Some nodes of a tree as a tree of their own, with all that is known about them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace

from treempc import mpc
from treempc.mpc import Column, Made
from treempc.tree.columns import Joined, cells
from treempc.tree.tree import Places, Tree


def part(tree: Tree, kept: Column) -> Tree:
    """The nodes under a mask, in their order. One whose parent is not among them is a root."""
    if mpc.count(kept) == len(tree):
        return tree
    return rearranged(tree, *mpc.select(kept, (tree.backend.arange(len(tree)), tree.parent)))


def rearranged(tree: Tree, nodes: Column, parents: Column) -> Tree:
    """The given nodes, under the given parents. Both are positions in `tree`."""
    backend, take = tree.backend, _Taker(nodes)
    position = backend.arange(len(nodes))
    position = mpc.scatter(position, nodes, into=backend.full(len(tree), -1, position.dtype))
    added_up = tree.added_up
    if type(tree) is not Tree:  # some nodes of a formula or a model are neither
        plain = Tree(**{each.name: getattr(tree, each.name) for each in fields(Tree)})
        tree = replace(plain, format="table")
    return replace(
        tree,
        parent=mpc.lookup(position, parents, missing=-1),
        ids=take(tree.ids),
        labels=take(tree.labels),
        values=take(tree.values),
        edge_values=take(tree.edge_values),
        turned=take(tree.turned),
        offsets=take(tree.offsets),
        value_places=take.places(tree.value_places),
        edge_places=take.places(tree.edge_places),
        columns=_columns(tree, tree.columns, take),
        first_nested=None,  # `cells` asks the whole tree
        given_empty=lambda name: take(tree.given_empty(name)),
        added_up=None if added_up is None else lambda name: take(added_up(name)),
        valued={name: rearranged(each, nodes, parents) for name, each in tree.valued.items()},
        known_clustering=None,
    )


class _Taker:
    """Fetches the nodes' rows of a column once, so that two names for one column stay that."""

    def __init__(self, nodes: Column) -> None:
        self.nodes, self._taken = nodes, dict[int, tuple[Column, Column]]()

    def __call__(self, column: Column | None) -> Made:
        if column is None:
            return None
        if id(column) not in self._taken:
            self._taken[id(column)] = column, mpc.lookup(column, self.nodes)
        return self._taken[id(column)][1]

    def places(self, places: Places | None) -> Places | None:
        return None if places is None else Places(places.source, self(places.offsets))


def _columns(tree: Tree, whole: Mapping[str, Column], take: _Taker) -> Mapping[str, Column]:
    if isinstance(whole, Joined):  # errors name lines of the side table
        return Joined(_columns(tree, whole.own, take), whole.side, take(whole.row), whole.rows)
    return _Taken(tree, whole, take)


@dataclass(frozen=True, eq=False)
class _Taken(Mapping[str, Column]):
    tree: Tree
    whole: Mapping[str, Column]
    take: _Taker

    def __getitem__(self, name: str) -> Column:
        if name not in self.whole:
            raise KeyError(name)
        return self.take(cells(self.tree, name, "--keep"))

    def __contains__(self, name: object) -> bool:
        return name in self.whole

    def __iter__(self) -> Iterator[str]:
        return iter(self.whole)

    def __len__(self) -> int:
        return len(self.whole)
