"""`cbre combine`"""

import click

import cbre
from cbre.cli.options.common import data_option
from cbre.cli.output import emit, json_option
from cbre.report import recordings


@click.command("combine")
@click.argument("shards", nargs=-1, required=True)
@click.option("--append", is_flag=True, help="Add to the stored traces.")
@data_option
@json_option
def command(shards: tuple[str, ...], append: bool, data: str, as_json: bool) -> None:
    """Combine the traces of several data files, or of all those in a folder.

    \b
      cbre combine shard-1.db shard-2.db
    """
    emit(cbre.combine(shards, data=data, append=append), as_json, recordings.show)
