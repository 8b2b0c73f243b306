"""The options that say what is run, and the `Subject` that they make."""

from functools import wraps
from typing import Any

import click

from cbre.cli.options.common import (
    Command,
    grouping_options,
    is_typed,
    stacked,
)
from cbre.errors import InputError

source_option = click.option(
    "--source",
    multiple=True,
    metavar="NAME",
    help="A package, folder or file. May repeat.  [default: the project's own code]",
)
_workload_options = stacked(
    source_option,
    click.option("--function", metavar="MODULE:NAME", help="Call this for each input."),
    click.option("--inputs", metavar="FILE", help="A JSON Lines file with an input on each line."),
    click.option("--generator", metavar="MODULE:NAME", help="Draw the inputs from this function."),
    click.option("--count", type=int, metavar="N", help="Inputs to draw.  [default: 1000]"),
    click.option(
        "--profile", metavar="FILE", help="The probabilities of the generator's subdomains."
    ),
    click.argument("command", nargs=-1, type=click.UNPROCESSED),
)
_compare_option = click.option(
    "--compare", metavar="MODULE:NAME", help="Decides whether two outputs are the same."
)


def workload_options(command: Command) -> Command:
    """Hands the command a `subject`, made of the words after `--` and the options for inputs."""

    @wraps(command)
    def with_subject(**options: Any) -> Any:
        subject = _take_subject(options)
        return command(subject=subject, **options)

    return _workload_options(with_subject)


def subject_options(command: Command) -> Command:
    """As `workload_options`, and the subject also has its components and `compare`."""
    return grouping_options(_compare_option(workload_options(command)))


def _take_subject(options: dict[str, Any]) -> Any:
    """Remove the subject's options. A workload on the command line overrules the settings."""
    from cbre._parts import harness
    from cbre.study.subject import Subject

    names = "command source function inputs generator count profile compare level components"
    values = {name: options.pop(name) for name in names.split() if name in options}
    given = {name for name in values if values[name] not in (None, ()) and is_typed(name)}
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
