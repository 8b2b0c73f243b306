"""`cbre doi`"""

from typing import Any

import click

import cbre
from cbre.cli.options.common import confidence_option, seed_option
from cbre.cli.options.estimates import api_arguments, material_options
from cbre.cli.output import emit, json_option


@click.command("doi")
@material_options
@confidence_option
@seed_option
@json_option
def command(levels: tuple[str, ...], as_json: bool, **options: Any) -> None:
    """Choose the degree of independence: how many calls of a component in one run count.

    Uses the calibration runs of the last `cbre assess` or `cbre measure`, or else the outcomes
    of the traced runs.
    """
    from cbre.report import doi

    emit(cbre.choose_doi(**api_arguments(levels, options)), as_json, doi.show)
