"""A tree in the nested formats that have no writer. Each takes the parents, the root first."""


def tour(parent):
    """(node, whether it is a leaf, whether it begins here), in a walk round the tree."""
    children, stack = [[] for _ in parent], [(0, True)]
    for node in range(len(parent) - 1, 0, -1):
        children[parent[node]].append((node, True))
    while stack:
        node, begins = stack.pop()
        yield node, not children[node], begins
        if begins and children[node]:
            stack += [(node, False), *children[node]]


def nexus(parent):
    parts, tips = [], []
    for node, is_leaf, begins in tour(parent):
        if begins and parts and parts[-1] != "(":
            parts.append(",")
        if is_leaf:
            tips.append(f"{len(tips) + 1} t{node}")
        name = len(tips) if is_leaf else ")"
        parts.append("(" if begins and not is_leaf else f"{name}:{node % 7 + 1}")
    entries = ",\n".join(tips)
    return f"#NEXUS\nBEGIN TREES;\nTRANSLATE\n{entries};\nTREE a = [&R] {''.join(parts)};\nEND;\n"


def phyloxml(parent):
    parts = ['<phyloxml xmlns="http://www.phyloxml.org"><phylogeny rooted="true">\n']
    for node, is_leaf, begins in tour(parent):
        name = f"<name>t{node}</name>" * is_leaf
        if begins:
            parts.append(f"<clade>{name}<branch_length>{node % 7 + 1}</branch_length>")
        if is_leaf or not begins:
            parts.append("</clade>\n")
    return "".join(parts) + "</phylogeny></phyloxml>\n"


def treebank(parent):
    def part(node, is_leaf, begins):
        if is_leaf:
            return f" w{node}" if node % 50 else ' "'
        return f" (N{node % 9}" if begins else ")"

    return "".join(part(*step) for step in tour(parent)).lstrip() + "\n"
