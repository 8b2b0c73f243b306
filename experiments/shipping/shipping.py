"""Prices an order of parcels."""

import math

ZONE_RATES = {"local": 40, "national": 90, "abroad": 260}  # Cents for each half kilogram.


def chargeable_weight(parcel: dict[str, int]) -> int:
    """In half kilograms: the real weight, or that of the volume if it is more."""
    by_volume = parcel["length"] * parcel["width"] * parcel["height"] // 5
    grams = max(parcel["grams"], by_volume)
    if parcel["length"] > 100:
        grams += 2000
    return math.ceil(grams / 500)


def parcel_price(weight: int, zone: str) -> int:
    price = 300 + weight * ZONE_RATES[zone]
    if weight > 40:
        price += 1500
    if zone == "abroad" and weight > 4:
        price += 800
    return price


def discount(total: int, parcels: int) -> int:
    if parcels >= 8:
        return total * 15 // 100
    if total > 5000:
        return total * 5 // 100
    return 0


def quote(parcels: list[dict[str, int]], zone: str, member: bool) -> int:
    """The order's price in cents."""
    total = sum(parcel_price(chargeable_weight(parcel), zone) for parcel in parcels)
    return total - discount(total, len(parcels)) if member else total
