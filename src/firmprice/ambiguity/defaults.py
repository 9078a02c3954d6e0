"""The radius to use when the user gives none."""

from firmprice.model.market import Market


def default_radius(kind: str, market: Market) -> float:
    """A radius of the size of the sample's own error."""
    return float(f"{2.7 / market.effective_respondents:.2g}")
