"""Telling NEXUS, phyloXML, treebanks and Newick from other formats by their content."""

import re

from treempc.formats.registry import HINTS, reader
from treempc.io.encodings import wide_encoding
from treempc.io.source import Source
from treempc.mpc import Backend

_HEAD = 1 << 20
_COMMENT = rb"\[[^\]]*+\]"
_GAP = rb"(?:\s++|%b)*+" % _COMMENT
_BEGIN = rb"(?i)\bbegin\s%b\w+%b;" % ((rb"(?:\s++|\[[^][]*+\])*+",) * 2)
_ROOT = r"(?s)(?:[^<]++|<\?.*?(?:\?>|\Z)|<!--.*?(?:-->|\Z)|<!)*+<([^\s:<>]+:)?phyloxml[\s>/]"


def format_of(source: Source, backend: Backend) -> str | None:
    """For UTF-8 text: "nexus", "newick", "treebank", or `None` to leave it to the other rules."""
    first, hint = source.read(0, 4096).lstrip()[:1], HINTS.get(source.extension)
    if first not in b"#[(" and hint not in ("newick", "nexus"):
        return None
    head = source.read(0, _HEAD)
    is_marked = re.match(rb"(?i)%b#nexus\b" % _GAP, head) or hint == "nexus"
    if is_marked and re.search(_BEGIN, head):
        return "nexus"
    if _is_newick(head, hint == "newick"):
        return "newick"
    if hint == "treebank" and first == b"(":
        return "treebank" if reader("treebank").is_no_sexpr(source, backend) else None
    return None


def phyloxml_prefix(source: Source) -> bytes | None:
    """What stands before `phyloxml` in the name of the root, or `None` for another document."""
    head = source.read(0, _HEAD)
    found = re.match(_ROOT, head.decode(wide_encoding(head) or "utf-8", "replace"))
    return (found[1] or "").encode() if found else None


def _is_newick(head: bytes, is_hinted: bool) -> bool:
    if not (opening := re.match(rb"(%b)\(" % _GAP, head)):
        # Trees of one node each.
        return is_hinted and re.fullmatch(rb"(?:\s*+[^\s;,]++;(?!\S))++\s*", head) is not None
    if opening[1].strip() or not is_hinted:
        return bool(opening[1].strip())  # a plain ( is for the other rules to judge
    # Even without a semicolon at the end, it is Newick if commas split its items and blanks do not.
    bare = re.sub(rb"'[^']*+'|\[[^][]*+\]", b"", head)
    return b"," in bare and not re.search(rb"[^\s(,;]\s*+\(|[^\s(),:;]\s++[^\s(),:;]", bare)
