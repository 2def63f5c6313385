"""From nested JSON tokens to a tree: which objects are nodes, and how they are linked."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from operator import methodcaller

import numpy as np

from treempc import mpc
from treempc.engine import parser
from treempc.errors import did_you_mean, quoted, warn
from treempc.formats.annotations import MOST_KEYS
from treempc.formats.estimate import NodeMark
from treempc.formats.json.nesting import parse
from treempc.formats.json.tokens import EMPTY_LIST, LIST, NULL, OBJECT, PLAIN_LIST, STRING, Tokens
from treempc.formats.json.wrapper import unwrapped
from treempc.formats.options import DECIMAL_COMMA, LABEL, VALUE, ReadOptions
from treempc.formats.records import headers
from treempc.formats.records.ids import distinct_ids
from treempc.formats.records.options import ID, LEVEL, OF_RECORDS, PARENT, PATH, SEPARATOR
from treempc.formats.records.records import GLIMPSE, Columns, Records
from treempc.formats.records.rows import tree_of_rows
from treempc.io.source import Source
from treempc.mpc import Backend, Column, Text
from treempc.mpc.rows import Array
from treempc.options import Option
from treempc.tree import Tree
from treempc.tree.columns import find

CHILDREN = Option[str](
    "children", "The JSON key of the children.", metavar="KEY", default="children"
)
AT = Option[str | None]("at", "The top-level JSON key that holds the tree.", metavar="KEY")

OPTIONS = (*OF_RECORDS, CHILDREN, AT)
NODE_MARK = NodeMark(rb"\{\s*\"(?:id|name)\"", rb"\\")


@dataclass(frozen=True)
class _Objects:
    """The objects that are nodes, in preorder, and their members."""

    source: Source
    tokens: Tokens
    offsets: Column
    names: list[str]
    members: Column
    """Each member's token. `owner` is its node, and `key` the position of its name."""
    owner: Column
    key: Column

    def member(self, name: str) -> Column:
        """Each node's token under a key, or -1."""
        owner = mpc.where(self.key == self.names.index(name), self.owner, -1)
        none = owner.backend.full(len(self.offsets), -1, self.members.dtype)
        last = mpc.reduce_by_key(np.maximum, self.members, owner, none)
        if mpc.count(last >= 0) < mpc.count(owner >= 0):
            node = mpc.first(mpc.histogram(owner, len(last)) > 1) or 0
            offset = mpc.row(self.tokens.offset, mpc.row(last, node))
            raise self.source.error(f"this object has the key {quoted(name)} twice", offset, True)
        return last

    def load(self, names: Sequence[str]) -> tuple[Column, ...]:
        return self.offsets, *(mpc.lookup(self.tokens.text, self.member(n), "") for n in names)

    def glimpse(self) -> dict[str, list[str]]:
        size = min(len(self.offsets), GLIMPSE)
        owner, key, members = mpc.select(self.owner < size, (self.owner, self.key, self.members))
        table = owner, key, mpc.lookup(self.tokens.text, members)
        cells = {name: [""] * size for name in self.names}
        for node, at, cell in chain.from_iterable(owner.backend.write(_as_tuples, table)):
            cells[self.names[at]][node] = cell
        return cells

    def first_nested(self, name: str) -> int | None:
        """The first node with an object under a key, or a list that holds one."""
        kind = mpc.lookup(self.tokens.kind, self.member(name), missing=NULL)
        return mpc.first((kind == OBJECT) | (kind == LIST))

    def is_quoted(self, name: str) -> bool | None:
        if name not in self.names:
            return None
        kind = mpc.lookup(self.tokens.kind, self.member(name), missing=NULL)
        strings = mpc.count(kind == STRING)
        return bool(strings) if strings in (0, mpc.count(kind != NULL)) else None

    def refuse(self, name: str, kinds: Sequence[int], message: str) -> None:
        """Raise at the first value under a key that is of one of the kinds."""
        kind, offset = mpc.lookup(self.tokens[:2], self.member(name), missing=(NULL, 0))
        if (node := mpc.first(mpc.map(partial(np.isin, test_elements=kinds), kind))) is not None:
            raise self.source.error(f"{quoted(name)} {message}", mpc.row(offset, node), True)


def read(source: Source, backend: Backend, options: ReadOptions) -> Tree:
    children = options[CHILDREN]
    parsed = unwrapped(source, parse(source, backend), children, options[AT])
    objects, parent = _objects(source, children, *parsed)
    if children != CHILDREN.default and children not in objects.names:
        hint = did_you_mean(children, objects.names) or "--at names a key that wraps the tree"
        raise source.error(f"--children {quoted(children)} names no key; {hint}")
    records = Records(source, objects.names, objects.load, objects.glimpse, "key")
    if _are_rows(objects, parent, options):
        tree = _linked_tree(objects, records, options)
    else:
        tree = _nested_tree(objects, records, parent, options)
    return replace(tree, first_nested=objects.first_nested, is_quoted=objects.is_quoted)


def _objects(
    source: Source, children: str, tokens: Tokens, steps: Column, inside: Column
) -> tuple[_Objects, Column]:
    """The nodes, and the parents that nesting gives them."""
    kind, backend, closes = tokens.kind, steps.backend, steps == parser.CLOSE
    if mpc.row(kind, 0) == EMPTY_LIST:
        raise source.error("the input is empty: it holds no objects")
    is_children = mpc.map(methodcaller("equals", children), tokens.key)
    position = backend.arange(len(kind))
    # Any other list or object is a cell, and nothing in it is a node.
    holds_nodes = (kind == LIST) & (is_children | (position == 0))
    opens_cell = (steps == parser.OPEN) & ~holds_nodes & (tokens.has_key | (kind == LIST))
    closes_cell = closes & mpc.lookup(opens_cell, inside, missing=False)
    change = opens_cell.astype(position.dtype) - closes_cell.astype(position.dtype)
    counts = (mpc.offsets(change) == 0) & ~closes
    is_node, is_member = counts & ~tokens.has_key & ~holds_nodes, counts & tokens.has_key
    no_list = is_member & is_children & (kind != LIST) & (kind != EMPTY_LIST) & (kind != NULL)
    for message, mask in (
        ("a node must be an object, like {...}", is_node & (kind != OBJECT)),
        (f"{quoted(children)} must be a list of objects", no_list),
    ):
        if (token := mpc.first(mask)) is not None:
            raise source.error(message, mpc.row(tokens.offset, token), column=True)

    node = mpc.ranks(is_node)
    offsets, list_around = mpc.select(is_node, (tokens.offset, inside))
    parent = mpc.lookup(node, mpc.lookup(inside, list_around, missing=-1), missing=-1)
    members, owner, keys = mpc.select(is_member, (position, inside, tokens.key))
    key, firsts = mpc.number(keys)
    if len(firsts) > MOST_KEYS:
        raise source.error(f"the objects have more than {MOST_KEYS:,} different keys")
    names = list(chain.from_iterable(backend.write(Text.tolist, (mpc.lookup(keys, firsts),))))
    owner = mpc.lookup(node, owner)
    return _Objects(source, tokens, offsets, names, members, owner, key), parent


def _are_rows(objects: _Objects, parent: Column, options: ReadOptions) -> bool:
    """Without nesting, several objects are rows unless no key of theirs could be a parent."""
    asked = [option.flag for option in (PATH, PARENT, LEVEL) if option.name in options.given]
    if mpc.count(parent >= 0):
        if asked:
            children = quoted(options[CHILDREN])
            raise objects.source.error(f"{asked[0]} is for rows, but these objects have {children}")
        return False
    if asked or options[SEPARATOR] is not None or headers.parent_names(objects.names):
        return True
    plain = {"id", "name", "value", options[ID], options[VALUE]}
    return (
        len(parent) > 1 and options[CHILDREN] not in objects.names and not plain >= {*objects.names}
    )


def _linked_tree(objects: _Objects, records: Records, options: ReadOptions) -> Tree:
    if not (options[PATH] or options[LEVEL]) and (
        options[PARENT] or headers.has_links(records.names)
    ):
        for name in headers.links(objects.source, records.names, "key", options):
            _refuse_containers(objects, name)
    return tree_of_rows(records, options)


def _nested_tree(objects: _Objects, records: Records, parent: Column, options: ReadOptions) -> Tree:
    source, backend, names, offsets = objects.source, parent.backend, objects.names, objects.offsets
    backend.size_for(len(parent))
    ids, id_name = backend.arange(len(parent)).astype(np.int64) + 1, options[ID]
    if options[CHILDREN] in names:
        objects.member(options[CHILDREN])  # which refuses a second list in one object
    else:
        _warn_of_hidden_nodes(objects)
        id_name = id_name or find(names, "id")  # rows, all of them roots
    if id_name is not None:
        id_name = headers.chosen(source, names, "key", "--id", id_name)
        _refuse_containers(objects, id_name)
        ids = distinct_ids(source, records.cells(id_name)[1], offsets)
    columns, label, value = (
        Columns(records, len(ids)),
        records.label_name(options) if records.asked(options[LABEL]) else find(names, "name"),
        records.value_name(options),
    )
    if label is not None:
        _refuse_containers(objects, label)
    return Tree(
        parent,
        ids,
        labels=None if label is None else columns[label],
        values=None if value is None else records.as_values(columns[value], offsets, options),
        positional=id_name is None,
        columns=columns,
        used_columns=(options[CHILDREN], id_name, label, value),
        glimpse=records.glimpse,
        decimal_comma=options[DECIMAL_COMMA],
        source=source,
        offsets=offsets,
    )


def _refuse_containers(objects: _Objects, name: str) -> None:
    objects.refuse(name, [OBJECT, LIST, PLAIN_LIST, EMPTY_LIST], "must be a string or a number")


def _warn_of_hidden_nodes(objects: _Objects) -> None:
    kind = mpc.lookup(objects.tokens.kind, objects.members)
    if (member := mpc.first((kind == LIST) | (kind == OBJECT))) is not None:
        name = quoted(objects.names[mpc.row(objects.key, member)])
        message = f"no object has 'children'; the objects under {name} are not read as nodes"
        message += ", unless --children or --at names that key"
        warn(f"{objects.source.name}: {message}")


def _as_tuples(owner: Array, key: Array, text: Text) -> list[tuple[int, int, str]]:
    return list(zip(owner.tolist(), key.tolist(), text.tolist(), strict=True))
