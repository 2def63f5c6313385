"""Which of a header's names holds the ids, which the parents, and which a given field."""

import re
import shlex
from collections.abc import Iterable, Sequence

from treempc.errors import did_you_mean, quoted
from treempc.formats.options import ReadOptions
from treempc.formats.records.options import ID, PARENT
from treempc.io.source import Source
from treempc.tree.columns import find

_PARENT = re.compile(
    r"(?:parent|manager|supervisor)(|id|key|code|name|node|nodeid|taxid|uuid)|reportsto(id)?|idparent"
)
_PATH = re.compile(r"(full|file|category|)path(name)?|lineage|breadcrumbs?")
_LEVEL = re.compile(r"(bom|outline|indent|)(level|lvl|depth)|(l|level|lvl|tier|category)\d+")
ENDS = (("source", "target"), ("from", "to"), ("src", "dst"), ("node1", "node2"))
# Patterns for the id's name, the most telling first.
_IDS = ("id", "(node|child|unique|tax)id", "node|child", "key|code", ".+id", "name|label")


def chosen(source: Source, names: Sequence[str], noun: str, option: str, wanted: str) -> str:
    """The name that an option asks for."""
    if (name := find(names, wanted)) is None:
        hint = did_you_mean(wanted, names) or f"there are {_listed(names)}"
        raise source.error(f"{option} {quoted(wanted)} names no {noun}; {hint}")
    return name


def parent_names(names: Iterable[str]) -> list[str]:
    return [name for name in names if _PARENT.fullmatch(plain(name))]


def likely_parents(names: Sequence[str], strict: bool = False) -> list[str]:
    """Failing the usual names, those like `parent_part` beside `part`; if `strict`, only of ids."""
    known = {plain(name) for name in names}
    twins = {
        name: _twin(name) for name in names if re.search(".parent|parent.|^ppid$", plain(name))
    }
    return parent_names(names) or [
        name for name, twin in twins.items() if twin in known and (twin[-2:] == "id" or not strict)
    ]


def _twin(parent: str) -> str:
    """The column that a column of parents refers to: `code`, for `parent_code`."""
    name = plain(parent).replace("parentnameusage", "taxon")  # as in Darwin Core
    return "pid" if name == "ppid" else re.sub("parent|manager", "", name)


def path_names(names: Iterable[str]) -> list[str]:
    return [name for name in names if _PATH.fullmatch(plain(name))]


def may_hold_paths(name: str) -> bool:
    return bool(path_names([name])) or name.casefold() in ("id", "name")


def names_an_id(names: Iterable[str]) -> bool:
    others = [plain(name) for name in names if not parent_names([name])]
    return any(re.fullmatch(pattern, name) for pattern in _IDS for name in others)


def has_links(names: Sequence[str]) -> bool:
    return bool(parent_names(names) or _ends(names))


def is_edge_list(names: Sequence[str]) -> bool:
    """Whether the rows are edges, not nodes, so that a root has no row."""
    return bool(_ends(names)) or sorted(map(plain, names[:2])) == ["child", "parent"]


def _ends(names: Sequence[str]) -> Sequence[str]:
    """`source,target` is read as an edge list is: the child, then the parent."""
    first = tuple(plain(name).removesuffix("id") for name in names[:2])
    return names[:2] if first in ENDS and not parent_names(names) else ()


def links(
    source: Source, names: Sequence[str], noun: str, options: ReadOptions, index: str | None = None
) -> tuple[str, str]:
    """The names of the id and of the parent: as the options say, or else the only likely ones.

    The row numbers of pandas are the ids if they are asked for, or have the only name for ids.
    """
    if index is not None and (options[ID] is not None or names_an_id([index]) > names_an_id(names)):
        names = [*names, index]

    def settle(role: str, given: str | None, likely: list[str]) -> str:
        if given is not None:
            return chosen(source, names, noun, f"--{role}", given)
        if len(set(likely)) != 1:
            raise source.error(
                f"cannot tell which {noun} holds the {role}, of {_listed(likely or names)}; "
                f"name it with --{role}" + _other_ways(names) * (not likely and role == "parent")
            )
        return likely[0]

    if (ends := _ends(names)) and options[ID] is None and options[PARENT] is None:
        return ends[0], ends[1]
    parent = settle(
        "parent", options[PARENT], [n for n in likely_parents(names) if n != options[ID]]
    )
    others = [name for name in names if name != parent]
    id_ = settle("id", options[ID], _id_names(others, parent))
    if id_ == parent:
        raise source.error(f"the {noun} {quoted(id_)} cannot hold both the id and the parent")
    return id_, parent


def _other_ways(names: Sequence[str]) -> str:
    levels = [name for name in names if _LEVEL.fullmatch(plain(name))]
    if len(levels) == 1 and not plain(levels[0])[-1].isdigit():
        return f", or give --level {shlex.quote(levels[0])} if that is each row's depth"
    spread = shlex.quote(",".join(levels)) if len(levels) > 1 else "A,B,C"
    return f", or paths with --path COL or --path {spread}, or depths with --level COL"


def _id_names(names: list[str], parent: str) -> list[str]:
    twin = _twin(parent)
    for pattern in [re.escape(twin), *_IDS] if twin else _IDS:
        if likely := [name for name in names if re.fullmatch(pattern, plain(name))]:
            return likely
    return names[:1] if len(names) == 1 or names[:1] == [""] else []


def plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def _listed(names: Sequence[str]) -> str:
    return ", ".join(map(quoted, names[:20])) + ", ..." * (len(names) > 20) or "none"
