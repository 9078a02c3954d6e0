import numba
import numpy as np

from firmprice.numerics import simd


@numba.njit
def exponentials(values, results):
    added = 0.0
    for row in range(len(values) // simd.WIDTH):
        simd.store(results, row, simd.exp(simd.load(values, row)))
        added += simd.total(simd.load(values, row) / 2.0)
    return added


def test_exp_is_exact_to_rounding_and_never_overflows():
    values = np.concatenate([np.random.default_rng(0).uniform(-300, 300, 8000), np.linspace(-1, 1, 800)])
    results = np.empty_like(values)
    assert np.isclose(exponentials(values, results), values.sum() / 2, rtol=1e-12)
    assert np.abs(results / np.exp(values) - 1).max() < 1e-15
    extremes = np.array([-np.inf, -1e300, -1000, 0, 301, 1000, 1e300, np.inf])
    exponentials(extremes, results)
    np.testing.assert_allclose(results[:8], np.exp(np.clip(extremes, -300, 300)), rtol=1e-15)


@numba.njit
def widen(singles, results):
    for row in range(len(singles)):
        simd.store(results, row, simd.load_singles(singles, row))


def test_singles_load_exactly():
    singles = np.random.default_rng(0).normal(size=(5, simd.WIDTH)).astype(np.float32)
    singles[2, :4] = np.inf, np.nan, np.finfo(np.float32).max, np.finfo(np.float32).smallest_subnormal
    results = np.empty(singles.shape)
    widen(singles, results)
    np.testing.assert_array_equal(results, singles.astype(float))


@numba.njit
def logarithms(values, results):
    for row in range(len(values) // simd.WIDTH):
        simd.store(results, row, simd.log(simd.load(values, row)))


def test_log_is_exact_to_rounding():
    values = np.append(np.geomspace(1e-300, 1e300, 803), [1, 1 + 2**-52, np.inf, 0, -1])
    results = np.empty_like(values)
    logarithms(values, results)
    np.testing.assert_allclose(results, np.append(np.log(values[:-2]), [-np.inf, np.nan]), rtol=1e-15)


@numba.njit
def narrow_and_compare(values, singles, totals, least):
    for row in range(len(values) // simd.WIDTH):
        simd.store(singles, row, simd.load(values, row))
        simd.store(totals, row, simd.running_total(simd.load(values, row)))
    return simd.singles_at_least(singles, 1, least)


def test_singles_are_stored_and_compared_and_totals_run_within_a_vector():
    values = np.random.default_rng(0).normal(size=simd.WIDTH + simd.SINGLES)
    singles, totals = np.empty(len(values), np.float32), np.empty_like(values)
    bits = narrow_and_compare(values, singles, totals, least := np.float32(values[-1]))
    np.testing.assert_array_equal(singles, values.astype(np.float32))
    np.testing.assert_allclose(totals, values.reshape(-1, simd.WIDTH).cumsum(axis=1).ravel(), rtol=1e-12)
    assert bits == sum(1 << place for place, single in enumerate(singles[simd.WIDTH :]) if single >= least)


@numba.njit
def tag_and_measure(value, number):
    return simd.tagged(value, number), simd.tag_of(simd.tagged(value, number)), simd.bit_length(number)


def test_a_tag_comes_back_and_hardly_moves_its_value():
    for value, number in ((199.99, 0), (-3e7, 1), (1e-9, 32_031), (0.1, 999_999)):
        tagged, tag, length = tag_and_measure(value, number)
        assert (abs(tagged / value - 1) < 3e-10, tag, length) == (True, number, number.bit_length())


@numba.njit
def in_single_precision(values, powers, logarithms, roots):
    for row in range(len(values) // simd.WIDTH):
        value = simd.load_narrow(values, row)
        simd.store(powers, row, simd.rough_power(simd.smaller(0.0 - value, 0.0), simd.narrow(0.5)))
        simd.store(logarithms, row, simd.rough_log2(simd.if_at_least(value, 1.0, value, 1.0 / value)))
        simd.store(roots, row, simd.square_root(simd.widen(simd.multiply_add(value, value, 0.0))))


def test_narrow_vectors_are_as_exact_as_they_say():
    values = np.geomspace(1e-3, 1e3, 800).astype(np.float32)
    powers, (logarithms, roots) = np.empty_like(values), np.empty((2, len(values)))
    in_single_precision(values, powers, logarithms, roots)
    np.testing.assert_allclose(powers, np.exp2(np.maximum(-values / 2, simd.LEAST_POWER)), rtol=0.062)
    np.testing.assert_allclose(logarithms, np.abs(np.log2(values)), atol=1e-3)
    np.testing.assert_allclose(roots, values, rtol=1e-7)
