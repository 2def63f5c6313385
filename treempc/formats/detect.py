"""Which format an input is in: by its extension, else by the first rule that its content meets."""

import re

from treempc.errors import InputError, UsageError
from treempc.formats import bracketed, registry
from treempc.formats.edges.edge_rows import PARENT_FIRST
from treempc.formats.edges.row_layout import edge_order, is_marked
from treempc.formats.first_lines import FITS, first_lines, has_path_header, is_kraken, is_paths
from treempc.formats.options import UNDIRECTED, VALUE, ReadOptions
from treempc.formats.records import headers
from treempc.formats.records.options import ID, LEVEL, PARENT, PATH, SEPARATOR
from treempc.formats.table import table_layout
from treempc.formats.table.containers import Folder, is_parquet, is_workbook
from treempc.formats.text import pieces
from treempc.formats.text.fields import ENTRIES, split
from treempc.formats.text.heading import Row, heading, is_number
from treempc.io.encodings import as_utf8, wide_encoding
from treempc.io.source import Source, Span
from treempc.mpc import Backend

_HEAD = 1 << 16


def settled(source: Source, backend: Backend, options: ReadOptions) -> tuple[Source, str]:
    """The input as its reader wants it, and its format."""
    if isinstance(source, Folder) and options.format not in (None, "table"):
        raise UsageError(f"{source.name} is a folder, which can only be read as a table")
    assumed = options.prefer if options.prefer in ("wcnf", "uai") else None
    format = options.format or by_extension(source) or assumed or _by_markup(source)
    if format == "table" and options.format is None and _is_report(source):
        format = "kraken"
    if format is None or not registry.FORMATS[format].decodes:
        source = as_utf8(source, backend, can_name=True)
    if options.format is not None:
        return source, options.format
    if format in (None, "newick"):
        format = bracketed.format_of(source, backend) or format
    format = format or _fitted(by_content(source, backend, options.prefer), source, options)
    edges_asked = options[PARENT_FIRST] or options[UNDIRECTED]
    if format == "table" and edges_asked and not is_binary_table(source):
        source = as_utf8(source, backend, can_name=True)
        has_names = options[ID] or options[PARENT] or options[VALUE] or options[PATH]
        format = "edges" if not has_names and _has_edge_header(source) else format
    return source, format


def _fitted(format: str, source: Source, options: ReadOptions) -> str:
    """Options that name columns make the input a table, whatever its header says."""
    if format not in ("edges", "parents", "paths", "kraken"):
        return format
    if any(options[each] is not None for each in (PARENT, PATH, LEVEL)):
        return "table"
    if options[SEPARATOR] is None:
        return format
    rows, given, _ = heading(source)
    names = [name for row in rows[:3] for name in row.filled(given or table_layout.delimiter(row))]
    return "table" if any(map(headers.may_hold_paths, names)) else "paths"


def by_extension(source: Source) -> str | None:
    if isinstance(source, Folder):
        return "table"
    if (hint := registry.HINTS.get(source.extension, "")) in FITS:
        return hint if FITS[hint](first_lines(source)) else None
    return registry.EXTENSIONS.get(source.extension)


def _is_report(source: Source) -> bool:
    """Kraken's reports are often named `.tsv`, but have no header as a table has."""
    return source.extension == "tsv" and is_kraken(first_lines(source)[:1])


def is_binary_table(source: Source) -> bool:
    return is_parquet(source) or is_workbook(source)


def _by_markup(source: Source) -> str | None:
    """XML declares its own encoding and Parquet has none, so both come before any decoding."""
    if is_binary_table(source):
        return "table"
    if source.extension == "phyloxml" and bracketed.phyloxml_prefix(source) is not None:
        return "phyloxml"
    head = source.read(0, _HEAD)
    text = head.decode(wide_encoding(head) or "utf-8", "replace")
    return "xml" if text.lstrip("\ufeff \t\r\n").startswith("<") else None


def by_content(source: Source, backend: Backend, prefer: str | None = None) -> str:
    """The format of UTF-8 text."""
    head = opening(source)
    if not head:
        return "edges"
    if head.startswith(b"<"):
        return "xml"
    if head[0] in b"()" and all(backend.survey(_only_parentheses, source.blocks())):
        return "parens"
    if re.match(rb"\[\s*\(", head):
        return "edges"
    if re.match(rb"(\[\s*)?\{", head):
        return "json"
    if prefer == "infix" and registry.reader("infix").recognises(source, backend, head):
        return "infix"
    if head.startswith(b"("):
        tail = source.read(max(source.size - _HEAD, 0), source.size)
        return "newick" if tail.rstrip().endswith(b";") else "sexpr"
    if re.match(rb"\d+\t\|\t\d+\t\|\t\D", head):
        return "ncbi"
    rows, given, start = heading(source, comments=True)
    if rows and is_marked(rows[0]):
        return "edges"
    if is_kraken(lines := first_lines(source)) and not _has_table_header(rows, given):
        return "kraken"
    if is_paths(lines):
        return "table" if has_path_header(lines) else "paths"
    if head.startswith(b"[") or _is_array(source, backend, head, start, rows):
        return "parents"
    return "table" if _has_table_header(rows, given) else "edges"


def _has_edge_header(source: Source) -> bool:
    rows, given, _ = heading(source, comments=True)
    return any(edge_order(row.filled(given or table_layout.delimiter(row))) for row in rows[:10])


def _has_table_header(rows: list[Row], given: str | None) -> bool:
    """Whether a row names a parent or path column: the first, or one below a title."""
    if not rows:
        return False
    names = rows[0].filled(given or table_layout.delimiter(rows[0]))
    if len(names) > 3 and headers.path_names(names):  # too wide for an edge
        return True
    at = table_layout.named_header(rows, given, ReadOptions())
    if at is None:  # blanks split an edge list, and a table only if it has more columns
        names = rows[0].cells(" ")
        return len(names) > 3 and bool(headers.parent_names(names))
    mark = given or table_layout.delimiter(rows[at])
    names = rows[at].filled(mark)
    if any(map(is_number, names[:3])) and len(names) <= 3:
        return False
    narrower = all(len(row.filled(mark)) < len(names) for row in rows[:at])
    return at == 0 or (narrower and headers.names_an_id(names))


def opening(source: Source) -> bytes:
    """The first few thousand bytes after any white space and comments."""
    size = _HEAD
    while True:
        head = source.read(0, size)
        rest = re.sub(rb"\A(?:\s+|#[^\r\n]*)*+", b"", head)
        if len(rest) >= _HEAD // 2 or size >= source.size:
            return rest[:_HEAD]
        size *= 2


def _only_parentheses(span: Span) -> bool:
    return not span.read().translate(None, b"() \t\v\f\r\n")


def _is_array(source: Source, backend: Backend, head: bytes, start: int, rows: list[Row]) -> bool:
    """One field on every line, or a single line that starts with `-` or has four fields."""
    lines = fields = 0
    if rows and re.search(r"[;|]", rows[0].bare) and re.search(r"[^\W\dx]", rows[0].bare):
        return False
    try:
        for span in pieces.cut(source, backend, ENTRIES, start):
            ((more_lines, more_fields),) = backend.survey(_count, [span])  # most stop at the first
            lines, fields = lines + more_lines, fields + more_fields
            if 1 < lines < fields:
                return False
    except InputError:
        return False
    return lines == fields or head.startswith(b"-") or fields >= 4


def _count(span: Span) -> tuple[int, int]:
    fields = split(span, ENTRIES)
    return int(fields.begins_row.sum()), len(fields)
