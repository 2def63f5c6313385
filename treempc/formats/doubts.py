"""Inputs that look like something other than what they are read as.

If reading fails, the doubt is part of the error. If it succeeds, the result stands, with a warning.
"""

import re

from treempc.errors import InputError, quoted, warn
from treempc.formats import first_lines
from treempc.formats.edges.row_layout import edge_order, is_marked
from treempc.formats.options import DELIMITER, ReadOptions
from treempc.formats.records.headers import names_an_id, parent_names, path_names
from treempc.formats.registry import HINTS
from treempc.formats.text.heading import heading, is_number
from treempc.io.source import Source
from treempc.tree import assuming

_GUESSES = ("edges", "parents", "paths")
"""What text is taken for if nothing speaks for another format."""

_EXTENSIONS = {"yaml": "YAML", "yml": "YAML", "conllu": "CoNLL-U", "dot": "DOT", "gv": "DOT"}
_OPENINGS = {
    "YAML": r"(%YAML|---\s|(- )?[\w-]+:( .*)?\n *(- .*|[\w-]+:( .*)?)\n)",
    "CoNLL-U": r"\d+(-\d+)?(\t[^\t\n]+){5}\t(\d+|_)(\t[^\t\n]+){3}\n",
    "DOT": r"(strict )?(di)?graph\b[^\n{]*+\s*+\{",
}
_AS_PATHS = "if each line is a path, give --from paths"
_ROOTS = {b"graphml": "GraphML", b"nexml": "NeXML"}


def explained(error: InputError, source: Source, format: str, options: ReadOptions) -> InputError:
    """The error of a reader whose format was only assumed."""
    if (name := _foreign(source, format, failed=True)) is not None:
        advice = "convert it to a table with the columns id and parent, or to JSON"
        return source.error(f"this looks like {name}, which treempc does not read; {advice}")
    other = _other_reading(source, format, options, failed=True)
    message = assuming(format, error.message) + f"; {other}" * bool(other)
    return InputError(message, error.file, error.line, error.column)


def warn_of_assumed(source: Source, format: str, options: ReadOptions) -> None:
    """For an input that was read in an assumed format. `--from` leaves no doubt."""
    if (name := _foreign(source, format, failed=False)) is not None:
        read_as = "its XML elements are the nodes" if format == "xml" else f"it is read as {format}"
        message = f"this looks like {name}, which treempc does not read as such; {read_as}"
    elif (message := _other_reading(source, format, options, failed=False) or "") == "":
        return
    warn(f"{source.name}: {message}")


def _foreign(source: Source, format: str, failed: bool) -> str | None:
    """A known format that we do not read. An extension alone only explains a failure."""
    if format == "xml":
        root = re.search(rb"<(?![?!])(?:[\w.-]+:)?(\w+)", source.read(0, 1 << 16))
        return _ROOTS.get(root[1]) if root and not failed else None
    if format == "json" and failed:
        return "JSON Lines" if re.match(rb"\{.*\}\r?\n\{", source.read(0, 1 << 16)) else None
    if format not in _GUESSES or source.extension == format:
        return None
    text = "".join(f"{line}\n" for line in first_lines.first_lines(source)[:3])
    named = (name for name, opening in _OPENINGS.items() if re.match(opening, text))
    return next(named, _EXTENSIONS.get(source.extension) if failed else None)


def _other_reading(source: Source, format: str, options: ReadOptions, failed: bool) -> str | None:
    """What else an edge list or an array could be, and the option for that."""
    if format not in ("edges", "parents") or (format == "parents" and not failed):
        return None
    if failed and (named := HINTS.get(source.extension)):
        return f"the file's name suggests --from {named}"
    lines = first_lines.first_lines(source)
    if source.extension != format and heading(source, options[DELIMITER]).delimiter is None:
        if first_lines.is_du(lines):
            return "if these are the sizes and paths that du prints, and no edges, give --from du"
        if _are_stacks(lines):
            return "if these are the stacks of a flame graph, and no edges, give --from folded"
        if lines[1:] and _heads_paths(lines):
            return "if this is a table with a column of paths, and no edges, give --from table"
        if _are_split_paths(lines):
            return _AS_PATHS
    if not failed:
        return _unknown_header(source)
    if first_lines.is_swc(lines):
        return "if this is a neuron, give --from swc"
    if any("/" in line for line in lines) and not any("\t" in line for line in lines):
        return _AS_PATHS
    if first_lines.is_outline(lines):
        return "if lines are nested by their indentation, give --from outline"
    return None


def _are_stacks(lines: list[str]) -> bool:
    """An edge list such as `Item 1;Item 2` has one or two semicolons, the same in every row."""
    semicolons = {line.count(";") for line in lines}
    is_even = semicolons in ({1}, {2}) and any(re.match(r"\S*+\s.*;", line) for line in lines)
    is_common = 2 * sum(";" in line for line in lines) >= len(lines)
    return is_common and not is_even and first_lines.is_folded(lines)


def _heads_paths(lines: list[str]) -> bool:
    """Whether a cell of the first row is a name such as `path`, which no later row repeats."""
    names = path_names(_cells(lines[0]))
    return any(all(name not in _cells(line) for line in lines[1:]) for name in names)


def _are_split_paths(lines: list[str]) -> bool:
    """Paths that hold a blank or two read as edges, but no such edge touches another."""
    words = [word for line in lines for word in line.split()]
    return (
        len(lines) > 1
        and len(set(words)) == len(words)
        and all(re.fullmatch(r"[^\s,/]*+/[^\s,]*+ ++(?!-\Z)\D[^\t]*", line) for line in lines)
        and not any(line.startswith(line.split()[1]) for line in lines)
    )


def _cells(line: str) -> list[str]:
    return re.findall(r'[^\s,;|"]+', line)


def _unknown_header(source: Source) -> str | None:
    """A first row of words, one of which stands above nothing but numbers."""
    rows = heading(source, comments=True).rows
    cells = [_cells(row.text) for row in rows]
    if len(rows) < 2 or is_marked(rows[0]) or "-" in (names := cells[0]):
        return None
    if edge_order(names) or (parent_names(names) and names_an_id(names)):
        return None  # the reader of edges skips the one, and warns of the other
    if len(names) not in (2, 3) or any(map(is_number, names)):
        return None
    if {*names} & {cell for row in cells[1:] for cell in row}:
        return None
    for at in range(len(names)):
        below = [row[at] for row in cells[1:] if row[at:] and row[at] != "-"]
        if below and all(map(is_number, below)):
            return (
                f"the first row, {quoted(rows[0].text)}, is read as an edge; if it is a header, "
                "put # before it, or name its columns with --id and --parent"
            )
    return None
