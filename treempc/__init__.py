"""Parse, convert and solve problems on large trees with massively parallel algorithms.

>>> import treempc
>>> tree = treempc.from_parents([-1, 0, 0, 1])
>>> tree.solve("maxis", values=[5, 1, 2, 3]).value
8

Only the names in ``__all__`` are public. Every submodule is private and may change.
"""

from typing import TYPE_CHECKING

from treempc.errors import InputError, InputWarning, TreempcError, UsageError

__version__ = "0.2.0"

__all__ = [
    "InputError", "InputLabels", "InputWarning", "Labelling", "OneHole", "Only", "Result",
    "Semiring", "StateRules", "Tree", "TreempcError", "UsageError", "__version__", "check",
    "from_edges", "from_parents", "from_table", "read",
]  # fmt: skip

if TYPE_CHECKING:
    from treempc.api import (
        InputLabels,
        Labelling,
        OneHole,
        Only,
        Result,
        Semiring,
        StateRules,
        Tree,
        check,
        from_edges,
        from_parents,
        from_table,
        read,
    )
else:
    # The rest needs NumPy, so it is loaded on first use.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from treempc import api

        return getattr(api, name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
