"""Telling NEXUS, phyloXML, treebanks and Newick from other formats, without importing a reader."""

import re
from importlib import import_module

from treempc.io.encodings import wide_encoding
from treempc.io.source import Source
from treempc.mpc import Backend

NEWICK_HINTS = "tre nw nhx treefile"
NEXUS_HINTS = "nex nexus"
TREEBANK_HINTS = "ptb mrg penn"

_HEAD = 1 << 20
_COMMENT = rb"\[[^\]]*+\]"
_GAP = rb"(?:\s++|%b)*+" % _COMMENT
_BEGIN = rb"(?i)\bbegin\s%b\w+%b;" % ((rb"(?:\s++|\[[^][]*+\])*+",) * 2)
_ROOT = r"(?s)(?:[^<]++|<\?.*?(?:\?>|\Z)|<!--.*?(?:-->|\Z)|<!)*+<([^\s:<>]+:)?phyloxml[\s>/]"


def format_of(source: Source, backend: Backend) -> str | None:
    """For UTF-8 text: "nexus", "newick", "treebank", or `None` to leave it to the other rules."""
    first, extension = source.read(0, 4096).lstrip()[:1], source.extension
    if first not in b"#[(" and extension not in f"{NEWICK_HINTS} {NEXUS_HINTS}".split():
        return None
    head = source.read(0, _HEAD)
    is_marked = re.match(rb"(?i)%b#nexus\b" % _GAP, head) or extension in NEXUS_HINTS.split()
    if is_marked and re.search(_BEGIN, head):
        return "nexus"
    if _is_newick(source, head):
        return "newick"
    if extension in TREEBANK_HINTS.split() and first == b"(":
        is_treebank = import_module("treempc.formats.treebank").is_no_sexpr(source, backend)
        return "treebank" if is_treebank else None
    return None


def phyloxml_prefix(source: Source) -> bytes | None:
    """What stands before `phyloxml` in the name of the root, or `None` for another document."""
    head = source.read(0, _HEAD)
    found = re.match(_ROOT, head.decode(wide_encoding(head) or "utf-8", "replace"))
    return (found[1] or "").encode() if found else None


def _is_newick(source: Source, head: bytes) -> bool:
    is_hinted = source.extension in NEWICK_HINTS.split()
    if not (opening := re.match(rb"(%b)\(" % _GAP, head)):
        return is_hinted and re.fullmatch(rb"(?:\s*+[^\s;,]++;(?!\S))++\s*", head) is not None
    if opening[1].strip() or not is_hinted:
        return bool(opening[1].strip())  # a plain ( is for the other rules to judge
    # Even without a semicolon at the end, it is Newick if commas split its items and blanks do not.
    bare = re.sub(rb"'[^']*+'|\[[^][]*+\]", b"", head)
    return b"," in bare and not re.search(rb"[^\s(,;]\s*+\(|[^\s(),:;]\s++[^\s(),:;]", bare)
