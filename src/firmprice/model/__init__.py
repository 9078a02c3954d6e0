"""Markets, allowed prices, the choice rule and the parts of the objective."""

from firmprice.model.checks import PerProduct
from firmprice.model.choice.rules import ChoiceRule, Choices, Ties
from firmprice.model.features import BASIC, CONVEX, POLYHEDRAL, Feature
from firmprice.model.goal import Goal, GoalName
from firmprice.model.market import Market
from firmprice.model.names import NO_PURCHASE
from firmprice.model.penalties import AbsolutePenalty, Penalty, QuadraticPenalty, QuadraticTerms
from firmprice.model.prices.polyhedron import Polyhedron
from firmprice.model.prices.price_list import PriceList, Prices
from firmprice.model.prices.price_set import PriceSet
from firmprice.model.profit_utility import ProfitUtility
from firmprice.model.targets import Target
from firmprice.model.utilities.base import LinearUtility, Utility
from firmprice.model.utilities.curved import CurvedUtility
from firmprice.model.utilities.piecewise import PiecewiseUtility
