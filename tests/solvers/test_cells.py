import numpy as np
import pytest

import firmprice as fp
from benchmarks.yardstick import markets
from tests import oracle
from tests.paper_examples import PENALTY_5_2, example_5_2


def test_example_5_2_has_three_cells():
    market = example_5_2()
    cells = fp.solve(market, penalty=PENALTY_5_2, method="enumerate").details["cells"]
    cells.sort(key=lambda cell: cell["value"])
    assert [cell["value"] for cell in cells] == pytest.approx([-665 / 256, 27 / 16, 11 / 4], abs=1e-12)
    assert [cell["prices"].tolist() for cell in cells] == [[2.5, 4], [7, 4], [9, 4]]
    assert [cell["choices"].tolist() for cell in cells] == [[0, 0, 0], [0, 0, 3], [0, 2, 3]]
    # On the first cell's edge the third type is tied and pays less than cost, so the tie rule lets it go.
    assert fp.evaluate(market, [2.5, 4], penalty=PENALTY_5_2).value == pytest.approx(-585 / 256)


@pytest.mark.parametrize("seed", range(8))
def test_every_choice_pattern_is_a_listed_cell(seed):
    case = oracle.random_case(seed, types=6, products=2)
    market = case.market()
    listed = {tuple(cell["choices"]) for cell in fp.solve(market, method="enumerate").details["cells"]}
    points = np.vstack([oracle.vertices(case), np.random.default_rng(0).uniform(case.lower, case.upper, (100, 2))])
    assert {tuple(fp.evaluate(market, prices).choices) for prices in points} <= listed


@pytest.mark.parametrize("arrays", [markets.line(100, 10, 0), markets.camera(4), markets.single(200_000, 0)])
def test_too_many_cells_are_refused_before_they_are_listed(arrays):
    with pytest.raises(fp.FirmpriceError, match=r'more than [\d,]+ cells.*"search"'):
        fp.solve(fp.Market.from_arrays(*arrays[:5]), method="enumerate")
