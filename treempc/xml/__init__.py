"""XML: the one scanner behind `check`, `convert` and `solve`, and validation on top of it.

checking/   many files and folders; `run` is what `treempc check` calls
scan/       well-formedness, in parallel chunks; start at `scanner`
dtd/        declarations and entities, and validity against them
assembly/   one text from a document that is split into entities and includes
schemas/    XSD, RELAX NG and Schematron, which are delegated

They share the rest: the `syntax` of names and the `heading`, the `encoding`, the `splicing` of
texts, the `diagnostics`, and the `loader` with its `catalogs`: the one door to other files.
"""
