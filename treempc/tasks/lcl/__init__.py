"""`lcl`: `rule_file` reads the rules, and two automata make them states. Start at `task`."""
