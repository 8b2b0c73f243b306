"""Options that several commands share."""

from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any

import click

from cbre.components import LEVELS
from cbre.errors import InputError
from cbre.storage.datafile import DEFAULT_PATH

Command = Callable[..., Any]

data_option = click.option(
    "--data", default=DEFAULT_PATH, show_default=True, metavar="FILE", help="The data file."
)
seed_option = click.option(
    "--seed", type=click.IntRange(min=0), default=0, metavar="N", help="For whatever is random."
)
source_option = click.option(
    "--source",
    multiple=True,
    metavar="NAME",
    help="A package, folder or file. May repeat.  [default: the project's own code]",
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
_WORKLOAD = [
    source_option,
    click.option("--function", metavar="MODULE:NAME", help="Call this for each input."),
    click.option("--inputs", metavar="FILE", help="A JSON Lines file with an input on each line."),
    click.option("--generator", metavar="MODULE:NAME", help="Draw the inputs from this function."),
    click.option("--count", type=int, metavar="N", help="Inputs to draw.  [default: 1000]"),
    click.option(
        "--profile", metavar="FILE", help="The probabilities of the generator's subdomains."
    ),
    click.argument("command", nargs=-1, type=click.UNPROCESSED),
]
_compare_option = click.option(
    "--compare", metavar="MODULE:NAME", help="Decides whether two outputs are the same."
)


def grouping_options(command: Command) -> Command:
    """Hands the command `level` and `components`."""

    @wraps(command)
    def with_components(*, group: tuple[str, ...], **options: Any) -> Any:
        return command(components=read_groups(group), **options)

    return _level_option(group_option(with_components))


def workload_options(command: Command) -> Command:
    """Hands the command a `subject`, made of the words after `--` and the options for inputs."""

    @wraps(command)
    def with_subject(**options: Any) -> Any:
        subject = _take_subject(options)
        return command(subject=subject, **options)

    return _apply(_WORKLOAD, with_subject)


def subject_options(command: Command) -> Command:
    """As `workload_options`, and the subject also has its components and `compare`."""
    return grouping_options(_compare_option(workload_options(command)))


def _apply(options: Sequence[Callable[[Command], Command]], command: Command) -> Command:
    for option in reversed(options):
        command = option(command)
    return command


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


def _take_subject(options: dict[str, Any]) -> Any:
    """Remove the subject's options. A workload on the command line overrules the settings."""
    from cbre._parts import harness
    from cbre.study.subject import Subject

    context = click.get_current_context()
    names = "command source function inputs generator count profile compare level components"
    values = {name: options.pop(name) for name in names.split() if name in options}
    given = {
        name
        for name in values
        if values[name] not in (None, ())
        and context.get_parameter_source(name) is click.core.ParameterSource.COMMANDLINE
    }
    command, overruled = tuple(values["command"]), set()
    if "command" in given and harness.interpreter_of(command) != command:
        overruled |= {"function", "inputs", "generator"}
    if "function" in given and "command" not in given:
        values["command"] = harness.interpreter_of(command)
    if given & {"inputs", "generator"}:
        overruled |= {"inputs", "generator"}
    values |= dict.fromkeys(overruled - given)
    if values["generator"] is None:
        if "count" in given:
            raise InputError(
                "--count is the number of inputs to draw, but there is no --generator."
            )
        if "profile" not in given:
            values["profile"] = None
    return Subject(**{name: value for name, value in values.items() if value is not None})
