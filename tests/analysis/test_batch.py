import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import pytest

import firmprice as fp
from tests import oracle
from tests.small_study import write_study


def markets(count=4):
    return {f"region {seed}": oracle.random_case(seed, products=2, grid=True).market() for seed in range(count)}


def test_every_executor_gives_what_single_solves_give():
    ambiguity = fp.ambiguity.ChiSquare(0.1)
    table = fp.solve_many(markets(), ambiguity).to_frame()
    assert table["value"].to_dict() == {name: fp.solve(market, ambiguity).value for name, market in markets().items()}
    for executor in (ThreadPoolExecutor(3), ProcessPoolExecutor(1, get_context("spawn"))):
        with executor:
            assert fp.solve_many(markets(), ambiguity, executor=executor).to_frame().equals(table)


def test_failures_in_reading_and_in_solving_lose_only_their_own(tmp_path):
    path, continuous = write_study(tmp_path), fp.Market.from_arrays([1, 2], 1, 0, 0, 2)
    batch = fp.solve_many([tmp_path / "gone.toml", path, fp.Study(continuous, ties="even"), path, 7])
    assert batch.to_frame()["status"].tolist() == ["error", "optimal", "error", "optimal", "error"]
    assert "price step" in batch.errors["Study 3"]
    assert batch.solutions[str(path)].value == fp.load_study(path).solve().value


def test_a_problem_that_cannot_travel_says_so():
    market = markets()["region 0"]
    stuck = fp.Study(market, profit_utility=fp.IncreasingUtility(lambda margin: 2 * margin))
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        batch = fp.solve_many({"stuck": stuck}, executor=pool)
    assert "cannot be sent to another process" in batch.errors["stuck"]


def test_ctrl_c_keeps_the_finished_studies():
    def interrupt(done, total):
        raise KeyboardInterrupt

    batch = fp.solve_many(markets(40), progress=interrupt)
    assert batch.solutions
    assert {*batch.solutions} ^ {*batch.errors} == {*batch.names}


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import firmprice as fp\n"
        "market = fp.Market.from_arrays([1, 3], 1, 0, 0, 3, step=1)\n"
        "print(fp.solve_many([market, market]).to_frame()['value'].tolist())\n"
    )
    assert subprocess.check_output([sys.executable, script], text=True).strip() == "[1.5, 1.5]"


@pytest.mark.parametrize("studies", [[], "study.toml", markets()["region 0"]])
def test_studies_must_be_a_collection(studies):
    with pytest.raises(fp.FirmpriceError, match="studies"):
        fp.solve_many(studies)
