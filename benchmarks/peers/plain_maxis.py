"""A largest independent set in careful plain Python: flat lists, no recursion.

Usage: python plain_maxis.py TREE OUT, where TREE is one tree, in rows `child parent`. As in
treempc, ids are text.
"""

import sys


def main(tree: str, out: str) -> None:
    with open(tree) as file:
        fields = file.read().split()
    names, root = fields[0::2], len(fields) // 2
    position = dict(zip(names, range(root), strict=True))
    parent = [position.get(name, root) for name in fields[1::2]]
    names.append(fields[2 * parent.index(root) + 1])
    parent.append(size := root + 1)  # one spare node above the root
    del fields, position

    waiting = [0] * size + [1]
    for above in parent:
        waiting[above] += 1

    # The largest set in each subtree with its root taken, and with it skipped.
    taken, skipped = [1] * (size + 1), [0] * (size + 1)
    order = [node for node in range(size) if not waiting[node]]
    for node in order:
        above, yes, no = parent[node], taken[node], skipped[node]
        taken[above] += no
        skipped[above] += yes if yes > no else no
        waiting[above] -= 1
        if not waiting[above]:
            order.append(above)

    selected = bytearray(size + 1)
    for node in reversed(order):
        if not selected[parent[node]] and taken[node] > skipped[node]:
            selected[node] = 1

    with open(out, "w") as file:
        file.write("node\tselected\n")
        endings = ("\t0\n", "\t1\n")
        file.writelines(name + endings[bit] for name, bit in zip(names, selected, strict=False))


if __name__ == "__main__":
    main(*sys.argv[1:])
