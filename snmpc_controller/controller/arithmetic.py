"""Small operations on plain numbers that every part needs."""


def clamp(value: float, lowest: float, highest: float) -> float:
    """The nearest value inside the range. Where the two ends cross, `highest` wins."""
    if value < lowest:
        value = lowest
    return highest if value > highest else value


def within(value: float, reach: float) -> float:
    """The nearest value between −reach and reach."""
    return clamp(value, -reach, reach)


def between_zero_and(end: float, value: float) -> float:
    """The nearest value between zero and `end`, which may have either sign."""
    return clamp(value, min(end, 0.0), max(end, 0.0))
