"""The columns of XML: `tag`, `@name` for each attribute, and `text`."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np

from treempc import mpc
from treempc.engine import parser
from treempc.errors import warn
from treempc.formats import annotations
from treempc.formats.annotations import Annotations, Cells
from treempc.formats.records.records import GLIMPSE
from treempc.formats.xml.document import MOST_DEFAULTS, Document
from treempc.mpc import Column, Text, rows
from treempc.mpc.rows import Array, Rows
from treempc.tree.cells import render
from treempc.tree.values import is_given
from treempc.xml.scan.attributes import read_attributes
from treempc.xml.scan.chunk import Chunk
from treempc.xml.scan.elements import PLAIN_TAG, Contents, Elements, Tokens, pick, texts_after


class Columns(Mapping[str, Column]):
    """Each is made when first asked for, unless it is among those that are `known`."""

    def __init__(
        self, document: Document, elements: Elements, contents: Contents, known: dict[str, Column]
    ) -> None:
        self._known = known
        self._makers: dict[str, Callable[[], Column]] = {
            "tag": partial(mpc.map, _tags, elements.label, elements.is_relabelled)
        }
        if mpc.count(contents.has_text):
            self._makers["text"] = partial(_read_text, document)
        self._attributes: Mapping[str, Column] = {}
        if mpc.count(contents.may_have_attributes):
            load = partial(_read_attributes, document)
            self._attributes = Annotations(document.source, elements.offset, load)

    def __getitem__(self, name: str) -> Column:
        if name not in self._known:
            make = self._makers.get(name)
            self._known[name] = make() if make else self._attributes[name]
        return self._known[name]

    def given_empty(self, name: str) -> Column | None:
        attributes = self._attributes
        if name.startswith("@") and isinstance(attributes, Annotations) and name in attributes:
            return attributes.given_empty(name)
        return None

    def __contains__(self, name: object) -> bool:
        if name in self._known or name in self._makers:
            return True
        return str(name).startswith("@") and name in self._attributes

    def __iter__(self) -> Iterator[str]:
        return iter(dict.fromkeys([*self._attributes, *self._makers, *self._known]))

    def __len__(self) -> int:
        return len(list(iter(self)))


def glimpse(document: Document) -> dict[str, list[str]]:
    chunk = document.with_few_defaults().head()
    opening = np.flatnonzero(chunk.tags.step != parser.CLOSE)
    # The last element's text may be cut off, unless the document ends here.
    whole = len(opening) - (chunk.span.stop < document.source.size)
    opening = opening[: max(min(whole, GLIMPSE), 0)]
    columns = annotations.glimpsed(_attributes(chunk, opening), len(opening))
    text = texts_after(chunk, opening).tolist()
    return columns | ({"text": text} if any(text) else {})


def own_text(tokens: Tokens, inside: Column) -> Column:
    """Each element's text outside its children. A blank stands where a child interrupts it."""
    backend, size, opens = inside.backend, len(inside), tokens.step != parser.CLOSE
    runs = mpc.window(tokens.text, 0, size - 1), mpc.window(inside, 1, size)
    text, opener = mpc.select(mpc.map(is_given, runs[0]), runs)
    blank = mpc.map(_no_text, backend.arange(mpc.count(opens)))
    if not len(text):
        return blank
    owner = mpc.lookup(mpc.ranks(opens), opener)
    if mpc.total(np.maximum, mpc.histogram(owner, len(blank))) > 1:
        owner, text = mpc.lookup((owner, text), mpc.order(owner))
        ((owner, text),) = mpc.apply_to_groups(_join_runs, (owner, (owner, text)))
    return mpc.scatter(text, owner, into=blank)


def _tags(labels: Text, is_relabelled: Array) -> Text:
    return render.replace(labels, is_relabelled, PLAIN_TAG)


def _read_attributes(document: Document) -> Cells:
    if (safe := document.with_few_defaults()) is not document:
        message = f"the DTD's default attributes pass {MOST_DEFAULTS:,} bytes for one element"
        warn(document.source.error(f"{message}, so the columns hold only written ones"))
    return annotations.joined(*safe.read(_lex_attributes))


def _lex_attributes(chunk: Chunk) -> tuple[Rows, ...]:
    opening = np.flatnonzero(chunk.tags.step != parser.CLOSE)
    return annotations.of_piece(_attributes(chunk, opening), len(opening))


def _attributes(chunk: Chunk, opening: Array) -> Cells:
    given = read_attributes(chunk, opening, bool)
    keys = pick([b"@" + name for name in given.names], given.name)
    return Cells(opening.searchsorted(given.tag), keys, pick(given.values, given.value))


def _read_text(document: Document) -> Column:
    (tokens,) = document.read(_lex_text)
    return own_text(tokens, parser.match(tokens.step).inside)


def _lex_text(chunk: Chunk) -> tuple[Tokens]:
    return (Tokens(chunk.tags.step, texts_after(chunk, np.arange(len(chunk.tags.step)))),)


def _join_runs(runs: Rows) -> tuple[Rows]:
    owner, text = runs
    first = rows.run_starts(owner)
    joined = render.join_cells(render.repeat(~first, b" "), text)
    return ((owner[first], Text(joined.data, joined.offsets[np.append(first, True)])),)


def _no_text(like: Array) -> Text:
    return render.repeat(np.zeros(len(like), bool), b"")
