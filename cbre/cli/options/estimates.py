"""The options of `cbre estimate`, most of which other commands have too, and its gate."""

from collections.abc import Mapping
from typing import Any

import click

import cbre
from cbre.cli.options.common import (
    confidence_option,
    data_option,
    group_option,
    is_typed,
    read_groups,
    stacked,
)
from cbre.components import ARROW, LEVELS
from cbre.errors import ExitStatus


def _doi(value: Any) -> Any:
    if isinstance(value, Mapping) or value == "auto":
        return value
    number = _number(value)
    if number is None or not number >= 1:
        raise click.BadParameter(f"{value!r} is not a number of at least 1, inf or auto.")
    return number


def _probability(value: Any) -> float:
    number = _number(value)
    if number is None or not 0 <= number <= 1:
        raise click.BadParameter(f"{value!r} is not a number between 0 and 1.")
    return number


DOI, PROBABILITY = click.types.FuncParamType(_doi), click.types.FuncParamType(_probability)
DOI.name = "doi"


def _number(text: Any) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None


def _changes(
    ctx: click.Context, param: click.Parameter, texts: tuple[str, ...]
) -> dict[str, float]:
    changes = {}
    for text in texts:
        name, _, value = text.rpartition("=")
        if not name:
            raise click.BadParameter(f"{text!r} is not NAME=RELIABILITY, as in parse=0.99.")
        changes[ARROW.join(end.strip() for end in name.split("->"))] = _probability(value)
    return changes


analysis_options = stacked(
    confidence_option,
    click.option(
        "--target",
        type=PROBABILITY,
        metavar="R",
        help="Show what each component needs for the system to reach R.",
    ),
    click.option(
        "--what-if",
        multiple=True,
        metavar="GLOB=R",
        callback=_changes,
        help="Estimate again with another reliability for these components. May repeat.",
    ),
    click.option(
        "--fail-under", type=PROBABILITY, metavar="R", help="Exit with status 1 if below R."
    ),
    click.option(
        "--gate",
        type=click.Choice(["estimate", "lower"]),
        default="estimate",
        show_default=True,
        help="What --fail-under looks at: the estimate, or the low end of its interval.",
    ),
)

material_options = stacked(
    click.option("--traces", metavar="FILE", help="A traces table.  [default: the data file]"),
    click.option(
        "--reliabilities", metavar="FILE", help="A table of reliabilities; overrides measured ones."
    ),
    click.option(
        "--level",
        "levels",
        multiple=True,
        metavar="LEVEL",
        help=f"What a component is: {', '.join(LEVELS)}. A number stands for --confidence."
        "  [default: as measured, or function]",
    ),
    group_option,
    data_option,
)

use_options = stacked(
    click.option(
        "--doi",
        type=DOI,
        metavar="K|inf|auto",
        default="1",
        show_default=True,
        help="How many calls of a component in one run count; auto chooses a model.",
    ),
    click.option(
        "--profile", metavar="FILE", help="Reweight the runs to this operational profile."
    ),
)


def api_arguments(levels: tuple[str, ...], options: dict[str, Any]) -> dict[str, Any]:
    """The arguments of the API for `material_options`, with the settings that have no flag."""
    settings = click.get_current_context().default_map or {}
    arguments = {**options, "level": settings.get("level")}
    arguments["components"] = read_groups(arguments.pop("group"))
    for level in levels:
        number = _number(level)
        if level in LEVELS:
            arguments["level"] = level
        elif number is not None and 0 < number < 1:
            arguments["confidence"] = number
        else:
            raise click.BadParameter(
                f"{level!r} is not one of {', '.join(LEVELS)}, nor a confidence between 0 and 1.",
                param_hint="'--level'",
            )
    if not is_typed("data"):
        stands_alone = options["traces"] is not None and options["reliabilities"] is not None
        arguments["data"] = None if stands_alone else settings.get("data")
    return arguments


def shortfall(estimate: "cbre.Estimate", fail_under: float | None, gate: str) -> str | None:
    """Why the gate fails, if the estimate or its lower bound is too low."""
    value = estimate.interval[0] if gate == "lower" else estimate.reliability
    # Rounding keeps 0.9 × 0.9, summed as logarithms, from falling short of 0.81.
    if fail_under is None or round(value, 12) >= fail_under:
        return None
    what = "lower bound" if gate == "lower" else "reliability"
    digits = next(d for d in range(4, 13) if round(value, d) < fail_under)
    return f"The {what}, {value:.{digits}f}, is below {fail_under}."


def apply_gate(estimate: "cbre.Estimate", fail_under: float | None, gate: str) -> None:
    """Exit with the status of a failed gate if there is a shortfall."""
    if message := shortfall(estimate, fail_under, gate):
        click.echo(message, err=True)
        raise SystemExit(ExitStatus.GATE_FAILED)
