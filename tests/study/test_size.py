"""A study that would take very long is refused, or is read in time proportional to its size."""

import pytest

from firmprice import FirmpriceError
from firmprice.inputs.tables import limits
from tests.study.samples import is_the_sample

DOTTED = "a." * 200_000 + "a"
DEEP = "over the limit of 32 levels of keys and lists"
REFUSED = {
    "key": (f"{DOTTED} = 1", f"line 9 is {DEEP}"),
    "section": (f"[{DOTTED}]", DEEP),
    "inline key": (f"x = {{ {DOTTED} = 1 }}", DEEP),
    "quoted parts": ("""'a,' . "#" . """ * 50_000 + "a = 1", DEEP),
    "after a text": (f"x = '''\n\"'''\n{DOTTED} = 1", f"line 11 is {DEEP}"),
    "lists": ("step = " + "[" * 100 + "]" * 100, f"price.step is {DEEP}"),
    "entries": (f"[rules]\nhold = {['Ours'] * 25_001}", "rules.hold is over the limit of 25,000 entries"),
    "text": (f"[rules]\nlinear = '{'1' * 100_001}'", "rules.linear is over the limit of 100,000 characters"),
    "long name": (f"{'a' * 100_001} = 1", "over the limit of 100,000 characters"),
    "number": (f"unit = 0x{'f' * 5000}", "price.unit is over the limit of 1,024 bits"),
}


@pytest.mark.parametrize("kind", REFUSED)
def test_a_study_past_a_limit_is_refused(load, kind):
    more, message = REFUSED[kind]
    with pytest.raises(FirmpriceError, match=message):
        load(more=more)


def test_dots_in_comments_texts_and_numbers_are_no_key(load):
    dots = "a." * 40_000
    assert is_the_sample(load(more=f"# {dots}\n[rules]\nallowed = {[2 + k / 8 for k in range(57)]}"))
    with pytest.raises(FirmpriceError, match="Cannot use the rule"):
        load(more=f'[rules]\nlinear = """\n[{dots}a]\n""" # TODO')


def test_lists_as_long_as_the_limit_are_read(load):
    ids = [*range(1, 4), *["1"] * (limits.STUDY_ENTRIES - 3)]
    assert is_the_sample(load(under_tastes=f"filter = {{ id = {ids} }}"))
    with pytest.raises(FirmpriceError, match=r"long\.label under \[tastes\] must be .* a list of at most 32"):
        load(under_tastes=f"long = {{ value = 'zoom', label = {['id'] * 33} }}")


def test_many_forbidden_pairs_leave_the_other_candidates(load):
    zooms = range(3000)
    forbidden = ", ".join(f"{{ brand = '{brand}', zoom = {zoom} }}" for brand in "ab" for zoom in zooms[1:])
    study = load(
        more=f"[lineup.candidates]\nmin_price = 1\nmax_price = 9\nforbidden = [{forbidden}]\n"
        f"levels = {{ brand = {{ a = 0, b = 0 }}, zoom = {{ {', '.join(f'{zoom} = 0' for zoom in zooms)} }} }}"
    )
    assert study.market.products == ("Ours", "New a/zoom 0", "New b/zoom 0")
