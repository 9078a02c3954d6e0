"""A tiny study whose utilities can be worked out by hand."""

import numpy as np

TASTES = "id,brand_a,brand_b,zoom,price\n1,3.5,2.25,1.5,-0.5\n2,4.75,6.5,0.25,-1.25\n3,8.5,1.5,-0.5,-0.75\n"
PRODUCTS = "product,own,cost,price,min_price,max_price,brand,zoom\nOurs,yes,1,4,2,9,a,1\nTheirs,no,,3,,,b,0\n"
# Of Ours at 4, Theirs at 3 and buying nothing.
UTILITIES = [[3, 0.75, 0], [0, 2.75, 0], [5, -0.75, 0]]


def utilities(study, *prices):
    """Of every option, at the given own prices or else the current ones."""
    market = getattr(study, "market", study)
    own = market.utility.at(np.array(prices, float) if prices else market.current_prices)
    return np.column_stack([own, market.alternatives])


def is_the_sample(study):
    market = getattr(study, "market", study)
    numbers = [*market.costs, *market.lower, *market.upper]
    return market.options[:2] == ("Ours", "Theirs") and numbers == [1, 2, 9] and utilities(study).tolist() == UTILITIES


def cells(text):
    """The rows of CSV text, with numbers as numbers."""
    return [
        [float(cell) if cell[-1:].isdigit() and cell[0] in "-0123456789" else cell or None for cell in line.split(",")]
        for line in text.splitlines()
    ]


def warned(study, phrase):
    return any(phrase in warning for warning in getattr(study, "market", study).warnings)
