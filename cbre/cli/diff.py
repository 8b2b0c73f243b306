"""`cbre diff`"""

from typing import Any

import click

import cbre
from cbre.cli.options.common import confidence_option, group_option, read_groups
from cbre.cli.options.estimates import use_options
from cbre.cli.options.reporting import check_one_format, markdown_option, print_markdown
from cbre.cli.output import emit, json_option
from cbre.components import LEVELS
from cbre.errors import ExitStatus


@click.command("diff")
@click.argument("old")
@click.argument("new")
@click.option("--reliabilities", metavar="FILE", help="A table of reliabilities, for both files.")
@click.option(
    "--level",
    type=click.Choice(LEVELS),
    help="What one component is.  [default: as measured, or function]",
)
@group_option
@use_options
@confidence_option
@click.option(
    "--fail-if-worse",
    is_flag=True,
    help="Exit with status 1 if the system's reliability fell by more than its uncertainty.",
)
@markdown_option
@json_option
def command(
    group: tuple[str, ...], fail_if_worse: bool, as_markdown: bool, as_json: bool, **options: Any
) -> None:
    """Show which components moved between the data files OLD and NEW.

    A component is worse or better if it moved by more than its uncertainty.

    \b
      cbre diff main.db .cbre/cbre.db --markdown
    """
    from cbre.report import differences

    check_one_format(as_json, as_markdown)
    difference = cbre.diff(components=read_groups(group), **options)
    if as_markdown:
        emit(difference, as_json, lambda found: print_markdown(differences.document(found)))
    else:
        emit(difference, as_json, differences.show)
    if fail_if_worse and difference.system.verdict == "worse":
        click.echo("The reliability fell by more than its uncertainty.", err=True)
        raise SystemExit(ExitStatus.GATE_FAILED)
