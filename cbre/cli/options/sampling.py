"""The options that `datasheet` and `compose` share."""

import click

from cbre.cli.options.common import (
    seed_option,
    stacked,
)

sampling_options = stacked(
    click.option(
        "--samples",
        type=click.IntRange(min=1),
        metavar="N",
        help="Random inputs from each large subdomain.  [default: 10000]",
    ),
    click.option(
        "--exhaustive",
        type=click.IntRange(min=0),
        metavar="N",
        help="Run every input of a subdomain up to this size.  [default: 100000]",
    ),
    click.option("--timeout", type=float, metavar="SECONDS", help="For one call.  [default: 2]"),
    seed_option,
)
