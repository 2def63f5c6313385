"""The options that say how to run and where to write. They import no tree format."""

import click

from treempc import mpc
from treempc.cli.command import Name, file, option, together

output = file(
    "Output",
    "-o",
    "--output",
    default="-",
    help="Write here, not to standard output; whole or not at all.",
)

machines = together(
    option(
        "Machines",
        "--delta",
        type=click.FloatRange(0, 1, min_open=True, max_open=True),
        default=0.5,
        show_default=True,
        metavar="D",
        help="Each machine holds about n^D words.",
    ),
    option(
        "Machines",
        "--backend",
        type=Name("backend", mpc.BACKENDS),
        help="Where to run: 'local', the default, is fast; 'simulate' counts rounds and enforces "
        "memory limits; 'dask' uses worker processes.",
    ),
    option(
        "Machines",
        "--scheduler",
        metavar="ADDRESS",
        help="Run on the Dask cluster at this address, or in this scheduler file.",
    ),
    option(
        "Machines",
        "--jobs",
        type=click.IntRange(min=1),
        metavar="N",
        help="Threads, or local Dask workers; by default, one for each core.",
    ),
    file("Machines", "--stats", help="Save the run's figures as JSON."),
)
