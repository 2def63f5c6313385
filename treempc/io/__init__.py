"""Bytes in and out: files, pipes, archives and encodings. Nothing here knows about trees."""
