"""Draft a study for a tastes file: recognise what the file shows, and ask about the rest."""

from firmprice.inputs.study.drafting.attributes import draft_attributes
from firmprice.inputs.study.drafting.draft import Draft
from firmprice.inputs.study.drafting.interview import Interview
from firmprice.inputs.study.drafting.layout import laid_out
from firmprice.inputs.study.drafting.no_purchase import draft_none
from firmprice.inputs.study.drafting.price import draft_price
from firmprice.inputs.study.drafting.roles import draft_roles
from firmprice.inputs.study.drafting.rule import draft_rule
from firmprice.inputs.study.drafting.units import draft_units
from firmprice.inputs.tables import Table


def draft_study(tastes: Table, products: Table | None, interview: Interview, rule: str | None) -> Draft:
    """`products` and the choice `rule` are None if the user has not given them."""
    table, settings = laid_out(tastes, interview)
    draft = Draft(table, products, interview, settings)
    draft_roles(draft)
    draft_price(draft)
    draft_none(draft)
    draft_units(draft)
    draft_attributes(draft)
    draft_rule(draft, rule)
    return draft
