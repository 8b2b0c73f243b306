"""Plays a script to the exchange. An exception is a failure."""

from collections import Counter
from typing import Any

from exchange import Exchange


def run(script: dict[str, Any]) -> None:
    exchange, owed = Exchange(), Counter[str]()
    for step in script["steps"]:
        match step["stimulus"]:
            case "lift":
                exchange.lift(step["user"])
            case "dial":
                exchange.dial(step["user"], step["peer"])
            case "answer":
                exchange.lift(step["user"])
                owed[step["peer"]] += exchange.price
            case "hang_up":
                exchange.hang_up(step["user"])
            case "set_price":
                exchange.price = step["data"]["cents"]
            case "collect":
                line = step["data"]["line"]
                assert exchange.collect(line) == owed.pop(line, 0)
        if step["service"] == "call":
            for move in step, *step.get("effects", ()):
                assert exchange.lines[move["user"]] == move["to"], move
