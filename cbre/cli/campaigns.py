"""The options that `measure` and `assess` share."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = [
    click.option(
        "--component", multiple=True, metavar="GLOB", help="Put faults only here. May repeat."
    ),
    click.option(
        "--density",
        type=float,
        default=0.01,
        show_default=True,
        help="Faults for each executable line, rounded up.",
    ),
    click.option(
        "--half-width",
        type=float,
        help="Sample runs until each reliability's interval is this narrow.  [default: all runs]",
    ),
    click.option(
        "--confidence", type=float, default=0.95, show_default=True, help="Of the intervals."
    ),
    click.option("--jobs", type=int, help="Versions at a time.  [default: one for each core]"),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers."),
    click.option(
        "--timeout",
        type=float,
        metavar="SECONDS",
        help="For each run.  [default: from the original's time]",
    ),
    click.option(
        "--memory", type=int, default=2048, show_default=True, metavar="MB", help="For each run."
    ),
    click.option(
        "--fresh", is_flag=True, help="Run every run in a fresh process for each version."
    ),
    click.option(
        "--leave-out", multiple=True, metavar="PATH", help="Do not copy this. May repeat."
    ),
    click.option("--restart", is_flag=True, help="Ignore stored verdicts."),
]


def campaign_options(command: F) -> F:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def given(name: str) -> bool:
    """Whether an option was on the command line, rather than a setting or a default."""
    source = click.get_current_context().get_parameter_source(name)
    return source is click.core.ParameterSource.COMMANDLINE
