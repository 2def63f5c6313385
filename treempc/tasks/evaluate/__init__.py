"""`evaluate`: `operands` reads a tree as arithmetic, and `moebius` composes it. Start at `task`."""
