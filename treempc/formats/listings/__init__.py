"""The formats that list a path a line: `paths`, and with a number each, `du` and `folded`."""
