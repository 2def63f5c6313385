"""The paper's algorithms: parsing, rooting, the clustering and the two passes."""
