"""Records with named cells, from whatever format, and the ways in which they make a tree."""
