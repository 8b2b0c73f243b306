"""The example system: from the size of a parcel to its price in cents.

Sizes are in grams; a negative one is a volume in cubic centimetres.
"""

MOST_ROUNDS = 100


def weigh(size: int) -> int:
    """The weight to charge for: the larger of 100 g and the real or volumetric weight."""
    if size < 0:
        grams = -size // 5
        if grams > 8000:
            grams += grams // 10
    else:
        grams = size
    if grams < 100:
        return 100
    return grams


def is_light(grams: int) -> bool:
    return grams <= 2000


def post(grams: int) -> int:
    """The price by post."""
    if grams <= 500:
        return 300 + grams // 10
    steps = (grams - 500 + 249) // 250
    if steps > 4:
        return 900 + steps * 20
    return 350 + steps * 120


def freight(grams: int) -> int:
    """The price by freight."""
    kilos = (grams + 999) // 1000
    price = 800 + kilos * 90
    if kilos > 20:
        price += (kilos - 20) * 60
    if kilos >= 45:
        price += 1500
    return price


def is_dear(cents: int) -> bool:
    return cents > 2500


def discount(cents: int) -> int:
    """One round of haggling."""
    if cents > 6000:
        return cents - cents // 3
    if cents > 4000:
        return cents - cents // 4
    return cents - 600


def bill(cents: int) -> int:
    """With tax, rounded up to five cents."""
    rate = 7 if cents < 1000 else 19
    total = cents + cents * rate // 100
    if total % 5:
        total += 5 - total % 5
    return total


def price(size: int) -> int:
    """The whole system."""
    grams = weigh(size)
    cents = post(grams) if is_light(grams) else freight(grams)
    for _ in range(MOST_ROUNDS + 1):
        if not is_dear(cents):
            return bill(cents)
        cents = discount(cents)
    raise RuntimeError("The haggling does not end.")
