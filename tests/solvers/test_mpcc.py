import os
import signal
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import pytest

import firmprice as fp
from benchmarks.yardstick import markets
from firmprice.numerics import program
from tests.paper_examples import PENALTY_5_2, example_5_2
from tests.solvers.harness import build, check


def test_the_multipliers_close_the_duality_gap():
    market, mean = example_5_2(), np.array([2.625, 2.625, 1.125])
    solution = fp.solve(market, fp.ambiguity.Mean(mean, 0.5), PENALTY_5_2, "mpcc")
    multipliers = solution.details["multipliers"]["mean"]
    assert multipliers.min() >= 0
    assert (solution.profits - 1 / 16 + (market.tastes - mean - 0.5) @ multipliers).min() == pytest.approx(11 / 16)
    assert solution.details["surplus"].tolist() == [11, 5, 1]


@pytest.mark.parametrize(
    ("kind", "ending"),
    [
        *((kind, ".lp") for kind in ("none", "mean-dispersion", "cvar", "segments")),
        *((kind, ".mps") for kind in ("none", "total-variation", "wasserstein", "moment-cone")),
    ],
)
def test_an_exported_model_has_the_same_optimum(kind, ending, tmp_path):
    model = build(11, kind, h="absolute", rule="inequality", curved=ending == ".lp", grid=kind == "cvar", products=2)
    ambiguity, penalty, path = model.arguments["ambiguity"], model.arguments["penalty"], tmp_path / f"model{ending}"
    fp.export_mpcc(model.market, path, ambiguity, penalty)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    highs.run()
    expected = fp.solve(model.market, ambiguity, penalty, "enumerate").value
    assert highs.getObjectiveValue() == pytest.approx(expected, rel=2e-4)
    assert "price_2" in highs.getLp().col_names_


def test_a_curved_model_is_not_exported(tmp_path):
    with pytest.raises(fp.FirmpriceError, match="because of the penalty and the ambiguity set"):
        fp.export_mpcc(example_5_2(), tmp_path / "model.lp", fp.ambiguity.KL(0.1), PENALTY_5_2)
    with pytest.raises(fp.FirmpriceError, match=r"ends in \.lp or \.mps"):
        fp.export_mpcc(example_5_2(), tmp_path / "model.csv")
    assert not list(tmp_path.iterdir())


def test_a_near_tie_within_the_solvers_tolerance_does_not_leak():
    # Both would buy at 5 but for a gap that is above the tie tolerance and below HiGHS's.
    market = fp.Market.from_arrays([5, -5 - 2e-9], [1, -1], 0, 0, 9)
    solution = fp.solve(market, method="mpcc")
    assert (solution.status, solution.prices.tolist(), solution.value) == ("optimal", [9], 4.5)


def test_every_bound_that_highs_reports_on_the_way_is_global(monkeypatch):
    monkeypatch.setattr(program, "_SECONDS_BETWEEN_CHECKS", 1e-4)
    check(build(203, "total-variation", h="absolute by type", grid=True, curved=True), ["mpcc"])


def test_ctrl_c_returns_the_best_prices_and_a_bound():
    def interrupt_once(progress, sent=[]):  # noqa: B006
        if not sent:
            sent.append(os.kill(os.getpid(), signal.SIGINT))

    market = fp.Market.from_arrays(*markets.parking(400, 6, 1)[:5])
    solution = fp.solve(market, method="mpcc", progress=interrupt_once)
    assert solution.status == "interrupted"
    assert solution.value <= 0.543744 <= solution.upper_bound


def test_too_many_types_are_refused():
    with pytest.raises(fp.FirmpriceError, match='Use the method "search"'):
        fp.solve(fp.Market.from_arrays(np.linspace(1, 2, 200_000), 1, 0, 0, 2), method="mpcc")


def test_a_pool_of_threads_that_the_user_started_in_highs_is_no_obstacle():
    def work():
        theirs = highspy.Highs()
        for name, value in {"output_flag": False, "threads": 3}.items():
            theirs.setOptionValue(name, value)
        theirs.addVar(0, 1)
        assert theirs.run() == highspy.HighsStatus.kOk
        return fp.solve(example_5_2(), fp.ambiguity.Mean([2.2, 2.2, 1], 0.5), PENALTY_5_2, "mpcc")

    # HiGHS keeps a pool for each thread that calls it.
    with ThreadPoolExecutor(1) as fresh:
        assert fresh.submit(work).result().value == pytest.approx(15 / 16)
