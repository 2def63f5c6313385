"""The `newick` format: `((a:1,b:2)c,d);`. Names are labels, and branch lengths are the values."""
