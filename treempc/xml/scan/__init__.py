"""Well-formedness, decided in parallel chunks. `scanner` runs these steps:

prolog, cutting    read what precedes the root, and cut the rest into chunks
chunk              check one chunk: by `tags` and `lexical`, or slowly by `tokens` to name a fault
summary            keep only a chunk's unmatched tags and prefixes
nesting, scopes    match those across chunks, with the parser of section 3
"""
