"""Round numbers for axes, colour bars and contours, and how they are written."""

import numpy as np

from ...support.arrays import Array

_WIDE_IN_DEGREES = 100.0  # from this span on, ticks fall on multiples of 15°
_LEAST_LOGARITHMIC_TICKS = 3  # a scale with fewer is nearly linear, and gets linear ticks
_PLAIN_SIZES = (1e-4, 1e9)


def round_ticks(low: float, high: float, count: int, *, in_degrees: bool = False) -> Array:
    from matplotlib.ticker import MaxNLocator

    steps = [1, 1.5, 3, 4.5, 6, 9, 10] if in_degrees and high - low > _WIDE_IN_DEGREES else [1, 2, 2.5, 5, 10]
    ticks = np.asarray(MaxNLocator(count, steps=steps).tick_values(low, high))
    return ticks[(ticks >= low) & (ticks <= high)]


def logarithmic_ticks(low: float, high: float, count: int) -> Array:
    """Return the densest of the series 1, 2, 5; 1, 3; and whole powers of ten, that has at most so many ticks."""
    powers = 10.0 ** np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
    for factors in ([1, 2, 5], [1, 3], [1]):
        ticks = np.outer(powers, factors).ravel()
        ticks = ticks[(ticks >= low) & (ticks <= high)]
        if len(ticks) <= count:
            break
    if len(ticks) < _LEAST_LOGARITHMIC_TICKS:
        return round_ticks(low, high, count)
    return ticks[:: -(-len(ticks) // count)]


def needs_exponent(number: float) -> bool:
    return not _PLAIN_SIZES[0] <= abs(number) < _PLAIN_SIZES[1]


def number_texts(numbers: Array) -> list[str]:
    """Write numbers with the digits that they need, with thousands grouped, and with a true minus sign."""
    largest = np.abs(numbers).max(initial=0.0)
    tidy = numbers + 0.0  # a zero has no sign
    if needs_exponent(largest):
        texts = [np.format_float_scientific(number, 10, trim="-", exp_digits=1) if number else "0" for number in tidy]
    else:
        texts = [f"{number:,.12g}" for number in tidy]
    return [text.replace("e+", "e").replace("-", "−") for text in texts]


def degree_texts(ticks: Array, letters: str) -> list[str]:
    """Write latitudes, or longitudes within ±180°, with the first of the letters if positive and else the second."""
    return [f"{abs(tick):.10g}°{'' if abs(tick) in (0, 180) else letters[int(tick < 0)]}" for tick in ticks]
