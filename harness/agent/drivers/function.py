"""Calls a function once for each input."""

from __future__ import annotations

import json
import sys
from collections.abc import Callable, Mapping
from types import AsyncGeneratorType, CoroutineType, GeneratorType

from ..lookup import find_function
from ..session import Session
from ..system import read_file

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def drive(session: Session, config: Mapping[str, Any]) -> int:
    """Returns the exit status: 1 if any call raised an exception."""
    session.start("function")
    workload = config["workload"]
    # The first line has the ids and subdomains; each of the others has one call's arguments.
    header, *calls = read_file(workload["inputs"]).decode().splitlines()
    runs, subdomains = json.loads(header)
    function = find_function(workload["function"], config)
    decode = json.JSONDecoder().raw_decode
    status = 0
    chosen = session.choose(runs)
    for position in range(len(runs)) if chosen is None else chosen:
        run, subdomain = runs[position], subdomains[position]
        (args, kwargs), _ = decode(calls[position])
        session.begin(run, () if subdomain is None else (subdomain,))
        outcome, output = _call(function, args, kwargs)
        if isinstance(output, KeyboardInterrupt) and not session.quiet:
            session.end(run, "skipped", output)
            raise output
        session.end(run, outcome, output)
        if outcome == "failed" and not status and not session.quiet:
            print(f"The first input to fail is {run!r}: {output!r}", file=sys.stderr)
        status |= outcome == "failed"
    session.finish()
    return status


def _call(function: Callable[..., Any], args: list[Any], kwargs: dict[str, Any]) -> tuple[str, Any]:
    """The outcome and the output. Coroutines and generators are run to their end."""
    try:
        output = function(*args, **kwargs)
        if isinstance(output, GeneratorType):
            output = list(output)
        elif isinstance(output, CoroutineType | AsyncGeneratorType):
            import asyncio

            output = asyncio.run(output if isinstance(output, CoroutineType) else _gather(output))
    except SystemExit as error:
        return "failed" if error.code else "passed", error
    except BaseException as error:
        return "failed", error
    return "passed", output


async def _gather(generator: AsyncGeneratorType[Any, Any]) -> list[Any]:
    return [item async for item in generator]
