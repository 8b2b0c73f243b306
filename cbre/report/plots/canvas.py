"""What all plots share: their look, and how they are saved."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from cbre.errors import InputError
from cbre.report.terminal import printable
from cbre.storage.files import replacing

FORMATS = ("svg", "png")
# These stay apart for colour-blind readers.
BLUE, ORANGE, GREEN, RED, GREY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#777777"


def new_figure(width: float = 6.4, height: float = 4.0) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(width, height), layout="constrained")
    axes = figure.add_subplot()
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e6e6e6", linewidth=0.6)
    axes.set_axisbelow(True)
    return figure, axes


def check_format(path: str | os.PathLike[str]) -> str:
    """The format that the file's name asks for."""
    suffix = Path(path).suffix.lower().lstrip(".")
    if suffix not in FORMATS:
        raise InputError(f"{path}: a picture's name must end in .svg or .png")
    return suffix


def render(figure: Figure, format: str) -> bytes:
    """The same figure gives the same bytes."""
    buffer = io.BytesIO()
    with _plain_text(figure):
        metadata = {"Date": None, "Creator": None} if format == "svg" else {"Software": None}
        figure.savefig(buffer, format=format, dpi=130, metadata=metadata)
    return buffer.getvalue()


def save(figure: Figure, path: str | os.PathLike[str]) -> None:
    data = render(figure, check_format(path))
    with replacing(path) as file:
        file.write(data)


@contextmanager
def _plain_text(figure: Figure) -> Iterator[None]:
    """Names may have dollar signs, which matplotlib would take for mathematics."""
    for text in figure.findobj(Text):
        text.set_parse_math(False)
        text.set_text(printable(text.get_text()))
    with matplotlib.rc_context(
        {"text.parse_math": False, "svg.hashsalt": "cbre", "svg.fonttype": "none"}
    ):
        yield
