import math

import pytest

from firmprice import wording


@pytest.mark.parametrize(
    ("status", "gap", "bound", "ending"),
    [
        ("optimal", 0, 2.75, "Proved optimal: no allowed prices do better."),
        ("optimal", 0.00007001, 2.75, "by more than 0.0071%."),
        ("time_limit", 0.07, 58.591, "is at most 58.60, a gap of 7%."),
        ("time_limit", 12.01, 1_234_001, "is at most 1,235,000, a gap of 1,300%."),
        ("interrupted", math.inf, -1.23456, "is at most -1.234."),
        ("heuristic", math.inf, math.inf, "Not proved optimal by this method."),
    ],
)
def test_a_proof_claims_no_more_than_was_proved(status, gap, bound, ending):
    assert wording.proof(status, gap, bound).endswith(ending)
