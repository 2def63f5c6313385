"""The `wcnf` format: DIMACS CNF and WCNF, with a `p` line or in the 2022 form with `h`."""
