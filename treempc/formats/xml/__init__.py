"""The `xml` format: a node for each element, in document order. The tag is the label."""
