"""One machine's cells from text to numbers, and from numbers to text."""
