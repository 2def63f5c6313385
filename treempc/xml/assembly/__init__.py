"""One text from a document that is split, in which errors still find their own files and lines.

`expanding` writes out the entities, and `xinclude` puts each included `part` in its place.
"""
