"""What the first lines of an input suggest, for the formats that have a node or a row a line."""

import re
from collections.abc import Callable

from treempc.formats.records.headers import may_hold_paths
from treempc.io.encodings import wide_encoding
from treempc.io.source import Source

_HEAD = 1 << 16
_LINES = 2000
_NUMBER = r"[+-]?(?:\d++\.?\d*+|\.\d++)(?:[eE][+-]?\d+)?"


def first_lines(source: Source) -> list[str]:
    """Whole lines that are neither blank nor comments, of text in any encoding."""
    head = source.read(0, _HEAD)
    text = head.decode(wide_encoding(head) or "utf-8", "replace").lstrip("\ufeff")
    lines = re.split(r"[\r\n]+", text, maxsplit=_LINES)
    if len(lines) > _LINES or source.size > _HEAD:
        lines.pop()
    return [line.rstrip() for line in lines if line.strip() and not line.startswith("#")]


def _mostly(pattern: str, lines: list[str]) -> bool:
    """One damaged line should get an error of its own, and not change the format."""
    return 2 * sum(map(bool, map(re.compile(pattern).fullmatch, lines))) > len(lines)


def is_paths(lines: list[str]) -> bool:
    """Most lines are one field, which no edge list has; and it is no number, as in an array."""
    single = [line for line in lines if re.fullmatch(r"[\d\[\]-]*+[^\s,;|#]+", line)]
    has_slash = any("/" in line or "\\" in line for line in single)
    return (2 * len(single) > len(lines) and has_slash) or _lie_below_the_first(lines)


def _lie_below_the_first(lines: list[str]) -> bool:
    """So `find` prints them, and then most may hold blanks. None is an edge to the first."""
    if len(lines) < 2 or re.search(r"[\s,;|]", lines[0]):
        return False
    below = re.compile(rf"{re.escape(lines[0].rstrip('/'))}/[^\t]+")
    return all(below.fullmatch(line) and lines[0] not in line.split() for line in lines[1:])


def has_path_header(lines: list[str]) -> bool:
    """Whether the first line names a column, rather than the folder of the other lines."""
    name = lines[0].strip('"')
    is_name = may_hold_paths(name) or (name != lines[0] and name.isalpha())  # quoted, as CSV is
    return is_name and not any(line.lstrip('"').startswith(name) for line in lines[1:])


def is_du(lines: list[str]) -> bool:
    sized = all(re.match(r"[\d.,]+[BKMGTP]?\t[^\t]+\Z", line) for line in lines)
    return sized and _mostly(r".*(/.*|\t\.)", lines)


def is_folded(lines: list[str]) -> bool:
    """Lines end in a count. Without any semicolon, they must not be plain edges as well."""
    field = r'(?:"[^"]*"|[^\s;]+)'
    are_edges = all(re.fullmatch(rf"[\d\s,.-]+|{field} +{field} +\S+", line) for line in lines)
    return _mostly(rf".*[^\s;] +{_NUMBER}", lines) and not are_edges


def is_outline(lines: list[str]) -> bool:
    """Some line is indented more than the first, which begins no markup."""
    widths = [len(line) - len(line.lstrip(" \t")) for line in lines]
    return (
        bool(lines)
        and max(widths) > widths[0]
        and not re.match(r"\s*([<{(]|\[\s*([{(\d]|\Z))", lines[0])
    )


def is_kraken(lines: list[str]) -> bool:
    return _mostly(r" *[\d.]+(\t\d+){2}((\t\d+){2})?\t[^\t]+\t\d+\t[^\t]+", lines)


def is_swc(lines: list[str]) -> bool:
    return _mostly(rf"\s*{_NUMBER}([\s,]+({_NUMBER}|(?i:nan?))){{6,}}(\s*#.*)?", lines)


FITS: dict[str, Callable[[list[str]], bool]] = {
    "folded": is_folded,
    "outline": is_outline,
    "kraken": is_kraken,
    "swc": is_swc,
}
"""For each format that an extension only suggests, whether the content bears that out."""
