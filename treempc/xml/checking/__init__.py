"""Checking many files: `folders` finds them, and `files` shares them among the machines."""
