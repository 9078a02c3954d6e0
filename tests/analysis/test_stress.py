import numpy as np
import pytest

import firmprice as fp

TASTES = np.array([[3, 3, 1], [2, 2, 1], [1, 1, 2]])
PENALTY = fp.QuadraticPenalty(1 / 64, [5, 4])
PRICES = {"nominal": [9, 4], "robust": [7, 4]}


def example_5_2(weights=(0.75, 0.125, 0.125)):
    rivals = np.maximum(0, (TASTES @ [[1, 1], [3, 1], [-3, -0.5]]).max(axis=1, keepdims=True))
    intercepts = TASTES @ [[1, 1], [5, 2], [0, 0]] - rivals
    return fp.Market.from_arrays(intercepts, TASTES[:, 2], [5, 3], 1, 9, weights)


@pytest.mark.parametrize(("worst", "level"), [([0, 0.5, 0.5], 17 / 36), ([0, 0.375, 0.625], 17 / 32)])
def test_the_curves_of_example_5_2_cross_exactly(worst, level):
    for contamination in (worst, example_5_2(worst)):
        stress = fp.analysis.stress_test(example_5_2(), PRICES, contamination, PENALTY)
        (crossing,) = stress.crossings.itertuples()
        assert crossing.contamination == pytest.approx(level, abs=1e-14)
        assert (crossing.better_below, crossing.better_above) == ("nominal", "robust")
        assert stress.curves([level]).iloc[0].tolist() == pytest.approx([crossing.value] * 2)


def test_a_curve_is_the_objective_under_mixed_weights():
    curves = fp.analysis.stress_test(example_5_2(), PRICES, [0, 1, 1], PENALTY).curves()
    mixed = example_5_2(0.6 * np.array([0.75, 0.125, 0.125]) + 0.4 * np.array([0, 0.5, 0.5]))
    assert curves.loc[0.4, "robust"] == pytest.approx(fp.evaluate(mixed, [7, 4], penalty=PENALTY).value)


def test_equal_prices_never_cross():
    assert fp.analysis.stress_test(example_5_2(), {"a": [7, 4], "b": [7, 4]}, [0, 1, 1]).crossings.empty


@pytest.mark.parametrize(("prices", "contamination"), [([9, 4], [0, 1, 1]), (PRICES, [1, 1]), (PRICES, None)])
def test_bad_input_is_refused(prices, contamination):
    with pytest.raises(fp.FirmpriceError):
        fp.analysis.stress_test(example_5_2(), prices, contamination)
