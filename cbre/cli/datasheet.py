"""`cbre datasheet`, and the options that it shares with `cbre compose`."""

from typing import Any

import click

import cbre
from cbre.cli.estimate import confidence_option, stacked
from cbre.cli.options import seed_option
from cbre.cli.output import emit, json_option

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


def _named(ctx: click.Context, param: click.Parameter, texts: tuple[str, ...]) -> dict[str, str]:
    subdomains: dict[str, str] = {}
    for text in texts:
        name, _, inputs = (part.strip() for part in text.partition("="))
        if not (name and inputs):
            raise click.BadParameter(f"{text!r} is not NAME=INPUTS, as in 'small=integers(0, 9)'.")
        if name in subdomains:
            raise click.BadParameter(f"{name!r} is given twice.")
        subdomains[name] = inputs
    return subdomains


@click.command("datasheet")
@click.argument("subject", metavar="MODULE:FUNCTION|SHEET")
@click.option(
    "--subdomain",
    "subdomains",
    multiple=True,
    metavar="NAME=INPUTS",
    callback=_named,
    help="integers(a, b), uniform(a, b) or values(x, ...) for each argument, or "
    "generated('MODULE:NAME'). May repeat.",
)
@click.option("--oracle", metavar="MODULE:NAME", help="Gives the right output.")
@click.option("--check", metavar="MODULE:NAME", help="Says whether an output is right.")
@click.option("--tolerance", type=float, help="Relative, for floats.  [default: 1e-9]")
@click.option("--name", help="The component's name.  [default: the function's]")
@click.option("--output", metavar="FILE", help="Write the sheet, as JSON.")
@sampling_options
@confidence_option
@json_option
def command(subject: str, output: str | None, as_json: bool, **options: Any) -> None:
    """Measure a function's failure rate on each subdomain, or show a saved SHEET.

    \b
      cbre datasheet parts:root --oracle math:isqrt --output root.json \\
          --subdomain 'small=integers(0, 99)' \\
          --subdomain 'large=integers(100, 999999)'
    """
    from cbre.report import sheets, terminal

    measuring = options["subdomains"] or options["oracle"] or options["check"]
    if not measuring and (":" not in subject or subject.lower().endswith(".json")):
        sheet = cbre.load_datasheet(subject)
    elif not options["subdomains"] or (options["oracle"] is None) == (options["check"] is None):
        raise click.UsageError("Give at least one --subdomain, and either --oracle or --check.")
    else:
        given = {key: value for key, value in options.items() if value is not None}
        with terminal.progress_display() as progress:
            sheet = cbre.datasheet(subject, **given, progress=progress)
    emit(sheet, as_json, sheets.show_sheet)
    if output is not None:
        cbre.save_datasheet(sheet, output)
