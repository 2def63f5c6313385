"""Subtree sizes by a recursive query in DuckDB: walk up from every node, and count the visits.

Usage: python duckdb_sizes.py TREE OUT, with TREE as for plain_maxis.py. Rows come in any order.
"""

import sys

import duckdb

tree, out = sys.argv[1:]
database = duckdb.connect(
    config={"temp_directory": f"{out}.spill", "max_temp_directory_size": "4GB"}
)
database.execute(
    """CREATE TABLE edge AS SELECT child, parent FROM read_csv(?, delim='\t', header=false,
    columns={'child': 'INTEGER', 'parent': 'INTEGER'})""",
    [tree],
)
database.sql(
    """WITH RECURSIVE visit(node) AS (
        SELECT parent FROM edge
        UNION ALL
        SELECT parent FROM visit JOIN edge ON node = child
    )
    SELECT node, 1 + count(*) FILTER (from_below) AS size
    FROM (SELECT node, true FROM visit UNION ALL SELECT child, false FROM edge) t(node, from_below)
    GROUP BY node"""
).write_csv(out, sep="\t", header=True)
