"""The `local` backend: all machines fused into one memory, for speed."""

from treempc.mpc.local.backend import Local

__all__ = ["Local"]
