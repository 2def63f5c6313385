"""What the formats of phylogenies heed."""

from treempc.options import Option

SUPPORT = Option[bool](
    "support", "Inner labels are support values, which stay with their branch under --root.", bool
)
