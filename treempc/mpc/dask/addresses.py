"""What `--scheduler` names: an address, or the file in which a scheduler has left its own."""

import json
import os
import re
import time

from distributed.comm import get_address_host_port, parse_address

from treempc.errors import UsageError


class ClusterError(UsageError):
    """The cluster cannot be reached, or cannot do the work."""


def address_of(scheduler: "str | os.PathLike[str]", patience: float) -> str:
    """A scheduler that has just been started gets `patience` seconds to write its file."""
    address = os.fspath(scheduler)
    is_path = "://" not in address and re.search(r"[/\\]|\.json$", address)
    if is_path or not isinstance(scheduler, str) or os.path.isfile(address):
        address = _read(address, time.monotonic() + patience)
    try:
        if parse_address(address)[0] in ("tcp", "tls"):
            host, port = get_address_host_port(address)
            if not host or not 0 < port < 1 << 16:
                raise ValueError(address)
    except ValueError:
        example = "an address such as tcp://HOST:8786, or a scheduler file"
        raise ClusterError(f"cannot reach a scheduler at {address}: expected {example}") from None
    return address


def _read(path: str, deadline: float) -> str:
    while True:
        try:
            with open(path, "rb") as file:
                return str(json.loads(file.read(1 << 24))["address"])
        except OSError as error:
            fault = error.strerror
        except (ValueError, KeyError, TypeError):
            fault = "it is not the JSON that `dask scheduler --scheduler-file` writes"
        if time.monotonic() > deadline:
            raise ClusterError(f"cannot read the scheduler file {path}: {fault}")
        time.sleep(0.1)
