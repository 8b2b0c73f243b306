"""Orders for the subdomains of `profile.csv`."""

from random import Random

# The most parcels, the longest side in centimetres, and the share of members.
CUSTOMERS = {"household": (2, 50, 0.2), "shop": (12, 60, 0.9), "workshop": (4, 140, 0.6)}


def generate(rng: Random, subdomain: str) -> list[object]:
    """The arguments of one call of `shipping.quote`."""
    most, longest, share_members = CUSTOMERS[subdomain]
    parcels = [
        {
            "length": rng.randint(10, longest),
            "width": rng.randint(10, 40),
            "height": rng.randint(2, 30),
            "grams": rng.randint(100, 150 * longest),
        }
        for _ in range(rng.randint(1, most))
    ]
    (zone,) = rng.choices(["local", "national", "abroad"], [3, 6, 1])
    return [parcels, zone, rng.random() < share_members]
