"""Numbers as text, so that none is rounded to zero, and no share to the whole."""


def rounded(value: float, decimals: int) -> str:
    """With these decimals, or with two digits if those would all be zeros."""
    if value != 0 and round(value, decimals) == 0:
        return f"{value:.2g}"
    return f"{value:z.{decimals}f}"


def percent(share: float) -> str:
    """In whole percent, without the sign; but with more digits just above 0 and just below 100."""
    decimals = 0
    while share < 1 and round(100 * share, decimals) == 100 and decimals < 6:
        decimals += 1
    return rounded(100 * share, decimals)


def level(decibels: float, decimals: int = 2) -> str:
    """Below a ten-thousandth of a decibel, a difference is only the arithmetic's."""
    return rounded(round(decibels, 4), decimals)
