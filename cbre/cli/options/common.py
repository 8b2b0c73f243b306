"""The options that most commands have, and the means to build and read others."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

import click

from cbre.components import LEVELS
from cbre.errors import InputError
from cbre.storage.datafile import DEFAULT_PATH

Command = Callable[..., Any]
F = TypeVar("F", bound=Command)

data_option = click.option(
    "--data", default=DEFAULT_PATH, show_default=True, metavar="FILE", help="The data file."
)
confidence_option = click.option(
    "--confidence", type=float, default=0.95, show_default=True, help="Of the intervals."
)
seed_option = click.option(
    "--seed", type=click.IntRange(min=0), default=0, metavar="N", help="For whatever is random."
)
length_option = click.option(
    "--length",
    type=int,
    metavar="N",
    help="The most stimuli in a script.  [default: the profile's]",
)
group_option = click.option(
    "--group",
    multiple=True,
    metavar="NAME=GLOB",
    help="Make one component of the functions that match. May repeat.",
)

_level_option = click.option(
    "--level",
    type=click.Choice(LEVELS),
    default="function",
    show_default=True,
    help="What one component is.",
)


def stacked(*options: Callable[[Any], Any]) -> Callable[[F], F]:
    """One decorator for several options, which the help lists in this order."""

    def apply(command: F) -> F:
        for option in reversed(options):
            command = option(command)
        return command

    return apply


def is_typed(name: str) -> bool:
    """Whether an option was on the command line, rather than a setting or a default."""
    source = click.get_current_context().get_parameter_source(name)
    return source is click.core.ParameterSource.COMMANDLINE


def output_option(help: str, *, required: bool = False) -> Callable[[F], F]:
    return click.option("--output", "-o", metavar="FILE", required=required, help=help)


def pairs_option(
    flag: str,
    name: str,
    *,
    metavar: str,
    example: str,
    help: str,
    is_name: Callable[[str], bool] = bool,
) -> Callable[[F], F]:
    """An option that repeats as `NAME=TEXT`. The command gets a dict."""

    def read(ctx: click.Context, param: click.Parameter, texts: tuple[str, ...]) -> dict[str, str]:
        pairs: dict[str, str] = {}
        for text in texts:
            key, _, value = (part.strip() for part in text.partition("="))
            if not (is_name(key) and value):
                raise click.BadParameter(f"{text!r} is not {metavar}, as in {example!r}.")
            if key in pairs:
                raise click.BadParameter(f"{key!r} is given twice.")
            pairs[key] = value
        return pairs

    return click.option(flag, name, multiple=True, metavar=metavar, callback=read, help=help)


def grouping_options(command: Command) -> Command:
    """Hands the command `level` and `components`."""

    @wraps(command)
    def with_components(*, group: tuple[str, ...], **options: Any) -> Any:
        return command(components=read_groups(group), **options)

    return _level_option(group_option(with_components))


def read_groups(groups: tuple[str, ...]) -> dict[str, list[str]]:
    """The components that `--group` names, or else those of the settings."""
    if not groups:
        return dict((click.get_current_context().default_map or {}).get("components", {}))
    components: dict[str, list[str]] = {}
    for group in groups:
        name, _, glob = (part.strip() for part in group.partition("="))
        if not (name and glob):
            raise InputError(f"--group is {group!r}, but must have the form NAME=GLOB")
        components.setdefault(name, []).append(glob)
    return components
