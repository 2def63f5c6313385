"""Writing a tree, for `convert` and `extract`, and what an output's name says about its format."""

import os
from collections.abc import Collection

from treempc import formats
from treempc.cli import options
from treempc.cli.command import file, option, together
from treempc.cli.screen import Outputs
from treempc.errors import UsageError, warn
from treempc.formats.output.display import harmless
from treempc.formats.output.results import Field, write_rows
from treempc.formats.registry import EXTENSIONS, HINTS
from treempc.io.archives import SUFFIX
from treempc.io.packing import packed
from treempc.tree import Tree

keep = option(
    "Output",
    "--keep",
    multiple=True,
    metavar="COL,...",
    help="Copy these columns into the output; '*' is all of them.",
)

of_a_tree = together(
    options.target_format(),
    keep,
    file(
        "Output", "--id-map", help="Save each node's old and new id, tab-separated, with a header."
    ),
)


class TreeOutput:
    """Make it before the work, so that an output that cannot be written fails at once."""

    def __init__(self, outputs: Outputs, path: str, to: str | None, id_map: str | None) -> None:
        named, suffix = said_by_name(path)
        self.format = to or (named if named in formats.WRITABLE else None)
        """What `--to` or else the name asks for, if either does."""
        self._path, self._suffix = path, None if to else suffix
        if to:
            warn_of_misfit(path, to, "leave out --to to go by the name")
        self._out = outputs.open(path)
        if self.format == "parquet" and self._out.is_terminal():
            raise UsageError("Parquet is not for a terminal; name a file with -o")
        self._id_map = None if id_map is None else outputs.open(id_map)

    def write(self, tree: Tree, format: str, keep: Collection[str], whole: bool = False) -> None:
        """`keep` and `whole` are as in `formats.write_tree`."""
        if self.format is None:
            warn_of_misfit(SUFFIX.sub("", self._path), format, "--to chooses another format")
        with tree.backend.phase("write"):
            written = formats.write_tree(tree, format, keep, whole)
            chunks = harmless(written.chunks, self._out.is_terminal())
            self._out.write(packed(self._suffix, chunks) if self._suffix else chunks)
            if self._id_map is not None:
                new_ids = tree.ids if written.new_ids is None else written.new_ids
                pairs = write_rows({"old": Field(tree.ids), "new": Field(new_ids)})
                self._id_map.write(harmless(pairs, self._id_map.is_terminal()))


def said_by_name(path: str) -> tuple[str | None, str | None]:
    """The format and the compression, as for `tree.csv.gz`."""
    suffix = SUFFIX.search(path)
    extension = os.path.splitext(SUFFIX.sub("", path))[1][1:].lower()
    format = (
        extension
        if extension in (*formats.WRITABLE, "jsonl", "xlsx")
        else (HINTS | EXTENSIONS).get(extension)
    )
    return format, suffix and suffix[1].lower()


def warn_of_misfit(path: str, format: str, advice: str) -> None:
    named, suffix = said_by_name(path)
    if suffix:
        message = f"{path} is not compressed, despite its name"
        advice = advice if "--to" in advice else "compress it through a pipe"
    elif named not in (None, format):
        message = f"{path} is written as {format}, despite its name"
    else:
        return
    warn(f"{message}; {advice}")
