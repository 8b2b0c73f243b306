"""Draws inputs from the user's generator, in the subject's interpreter."""

from __future__ import annotations

import json
from itertools import accumulate
from random import Random

from .lookup import describe, find_function, give_up

OUTPUT_FILE = "generated.jsonl"


def main(request: str) -> None:
    """Write a line `[subdomain, input]` for each input that the request file asks for."""
    with open(request, encoding="utf-8") as file:
        config = json.load(file)
    name, profile = config["generator"], config["profile"] or {}
    generator = find_function(name, config)
    subdomains, weights = list(profile), list(accumulate(profile.values()))
    encode = json.JSONEncoder().encode
    with open(f"{config['folder']}/{OUTPUT_FILE}", "w", encoding="utf-8") as file:
        for number in range(1, config["count"] + 1):
            rng = Random(f"{config['seed']}:{number}")
            drawn = rng.choices(subdomains, cum_weights=weights) if profile else []
            try:
                value = generator(rng, *drawn)
            except Exception as error:
                call = f"{name}({', '.join(['rng', *map(repr, drawn)])})"
                give_up(
                    config, f"{call} failed for input {number}: {describe(error)}", bad_input=True
                )
            try:
                file.write(f"{encode([drawn[0] if drawn else None, value])}\n")
            except (TypeError, ValueError) as error:
                give_up(config, f"{name}, input {number}: {error}", bad_input=True)
