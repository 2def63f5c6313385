"""XML: the one scanner behind `check`, `convert` and `solve`, and validation on top of it.

checking/   many files and folders; `files` is what `treempc check` calls
scan/       well-formedness, in parallel chunks; start at `scanner`
dtd/        declarations and entities, and validity against them
schemas/    XSD and RELAX NG, delegated to lxml

All four share the rest: the `syntax` of names and the `heading`, the `encoding`, the
`diagnostics`, and the `loader`, which with its `catalogs` is the one door to other files.
"""
