"""Markets, allowed prices, the choice rule and the parts of the objective."""

from firmprice.model.checks import PerProduct
from firmprice.model.choice import Choices, FirstChoice, Logit, Ties
from firmprice.model.curved_utility import CurvedUtility
from firmprice.model.features import BASIC, CONVEX, POLYHEDRAL, Feature
from firmprice.model.goal import Goal, GoalName
from firmprice.model.market import NO_PURCHASE, Market
from firmprice.model.penalties import AbsolutePenalty, Penalty, QuadraticPenalty, QuadraticTerms
from firmprice.model.piecewise_utility import PiecewiseUtility
from firmprice.model.polyhedron import Polyhedron
from firmprice.model.price_set import PriceSet
from firmprice.model.profit_utility import ProfitUtility
from firmprice.model.targets import Target
from firmprice.model.utility import LinearUtility, Utility
