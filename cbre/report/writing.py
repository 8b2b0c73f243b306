"""`cbre.write_report`: a result as a page, a summary or pictures."""

import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from cbre.errors import InputError
from cbre.estimation.result import Estimate
from cbre.report import markdown, webpage
from cbre.report.document import Document
from cbre.report.pages import certifications, estimates
from cbre.report.plots import canvas
from cbre.storage.datafile import DEFAULT_PATH
from cbre.storage.files import FilePath, refuse_overwriting, replacing
from cbre.study.overview import Overview, overview
from cbre.usage.certification import Certification

if TYPE_CHECKING:
    from cbre.domains.result import DomainAnalysis

DEFAULT_OUTPUT = "cbre-report.html"
_FORMATS = {"": "html", ".html": "html", ".htm": "html", ".md": "md", ".svg": "svg", ".png": "png"}


def write_report(
    path: FilePath = DEFAULT_OUTPUT,
    result: object = None,
    *,
    plots: FilePath | None = None,
    **options: Any,
) -> list[Path]:
    """Write a report, and return the files written.

    The name of `path` says what it is: `.html` the whole page, `.md` a Markdown summary, `.svg`
    or `.png` the main picture. `plots` is a folder for every picture, in both formats.

    `result` is what `estimate`, `model`, `certify` or `analyse_domains` returned. Without one,
    `options` are the arguments of `estimate`, and the data file's faults and assessment are shown.
    """
    inputs = [options.get(key) for key in ("traces", "reliabilities", "profile", "data")]
    check_output(path, [*inputs, DEFAULT_PATH])
    check_folder(plots)
    if result is not None and options:
        raise InputError(f"{next(iter(options))} is for a new estimate, but there is a result.")
    document = describe(overview(**options) if result is None else result)
    return [write(document, path), *([] if plots is None else write_plots(document, plots))]


def describe(result: object) -> Document:
    if isinstance(result, Estimate):
        result = Overview(result)
    if isinstance(result, Overview):
        return estimates.document(result)
    if isinstance(result, Certification):
        return certifications.document(result)
    # That module needs the extra `domains`, and is loaded if there is such a result.
    if (loaded := sys.modules.get("cbre.domains.result")) and type(result) is loaded.DomainAnalysis:
        from cbre.report.pages import domains

        return domains.document(cast("DomainAnalysis", result))
    raise InputError(
        f"There is no report of a {type(result).__name__}. Pass the result of estimate, model, "
        "certify or analyse_domains, or none to report on the data file."
    )


def check_output(output: FilePath, inputs: Iterable[object] = ()) -> str:
    """The format that the name asks for. A report never takes the place of one of `inputs`."""
    if not isinstance(output, str | os.PathLike):
        raise InputError(f"path is a {type(output).__name__}, but must be the name of a file")
    name = os.fspath(output)
    if not name or os.path.isdir(name) or name.endswith(("/", os.sep)):
        raise InputError(f"{name or '.'} is a folder. Name a file, such as {DEFAULT_OUTPUT}.")
    refuse_overwriting(name, inputs)
    if (format := _FORMATS.get(Path(name).suffix.lower())) is None:
        raise InputError(f"{name}: a report's name must end in .html, .md, .svg or .png")
    return format


def check_folder(folder: FilePath | None) -> None:
    if folder is not None and os.path.exists(folder) and not os.path.isdir(folder):
        raise InputError(f"{os.fspath(folder)} is a file, but the plots need a folder.")


def write(document: Document, output: FilePath) -> Path:
    format = check_output(output)
    if format in canvas.FORMATS:
        if (plot := next(document.plots(), None)) is None:
            raise InputError(f"{os.fspath(output)}: this result has nothing to draw.")
        canvas.save(plot.draw(), output)
    else:
        text = (markdown if format == "md" else webpage).render(document)
        with replacing(output) as file:
            file.write(text.encode())
    return Path(output)


def write_plots(document: Document, folder: FilePath) -> list[Path]:
    written = []
    for plot in document.plots():
        figure = plot.draw()
        figure.suptitle(plot.title, x=0.01, ha="left", fontsize=11)
        for format in canvas.FORMATS:
            written.append(Path(folder, f"{plot.name}.{format}"))
            canvas.save(figure, written[-1])
    return written
