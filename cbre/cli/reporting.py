"""Options with which commands write their result as a page, a picture or Markdown."""

from typing import TYPE_CHECKING

import click

from cbre.cli.estimate import DOI

if TYPE_CHECKING:
    from cbre.report.document import Document

doi_option = click.option(
    "--doi", type=DOI, metavar="K|inf|auto", default="1", show_default=True, help="As for estimate."
)
profile_option = click.option("--profile", metavar="FILE", help="As for estimate.")
markdown_option = click.option(
    "--markdown", "as_markdown", is_flag=True, help="Print a summary in Markdown."
)


def check_one_format(as_json: bool, as_markdown: bool) -> None:
    if as_json and as_markdown:
        raise click.UsageError("--json and --markdown both print to standard output. Choose one.")


def print_markdown(document: "Document") -> None:
    """In UTF-8 whatever the locale, since it goes to a file or a web page."""
    from cbre.report import markdown

    click.echo(markdown.render(document).encode(), nl=False)
