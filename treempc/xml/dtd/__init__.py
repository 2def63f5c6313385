"""What a DOCTYPE declares. `doctype` reads it into a `Dtd`; `validity` holds documents to it."""
