"""Numbers for a table: as many decimals as its largest needs, whether prices are near 0.007 or 70,000."""

import math
from collections.abc import Iterable


def aligned(values: Iterable[float | None], digits: int) -> list[str | None]:
    """The largest shows `digits` significant digits. A positive value too small to show is not called 0."""
    numbers = list(values)
    decimals = _decimals(numbers, digits)
    if not -12 < decimals < 14:
        return [None if number is None else f"{number:.{digits - 1}e}" for number in numbers]
    decimals = max(decimals, 0)

    def written(number: float) -> str:
        least = 10.0**-decimals
        return f"<{least:.{decimals}f}" if 0 < number < least / 2 else f"{number:z,.{decimals}f}"

    return [None if number is None else written(number) for number in numbers]


def exact(values: Iterable[float]) -> list[str | None]:
    """For strikes and spots: the fewest decimals that show every value to 8 digits."""
    numbers = list(values)
    shortest = [len(f"{number:.7e}".partition("e")[0].replace(".", "").rstrip("0")) for number in numbers]
    spare = [
        _decimals([number], length) - _decimals(numbers, 0) for number, length in zip(numbers, shortest, strict=True)
    ]
    return aligned(numbers, max(*spare, 1))


def points(volatility: float | None, sign: str = "", decimals: int = 2) -> str | None:
    return None if volatility is None else f"{100 * volatility:{sign}z.{decimals}f}"


def _decimals(numbers: Iterable[float | None], digits: int) -> int:
    largest = max((abs(number) for number in numbers if number), default=1.0)
    return digits - 1 - math.floor(math.log10(largest))
