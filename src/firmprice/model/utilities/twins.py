"""Find the products that every type values alike at every price."""

import numpy as np

from firmprice.numerics.arrays import Floats, Integers

# Terms are equal if they differ by at most this share of their size.
_ROUNDING = 1e-12


def twin_groups(terms: Floats) -> Integers:
    """For each product, the first one whose column of `terms` equals its own."""
    # Equal columns have equal random sums, so only neighbours in the order of those sums are compared.
    probe = np.random.default_rng(0).random(len(terms))
    sums, slacks = np.einsum("i,ij", probe, terms), 4 * _ROUNDING * np.einsum("i,ij", probe, np.abs(terms))
    groups, near = np.arange(terms.shape[1]), list[int]()
    for j in np.argsort(sums, kind="stable").tolist():
        near = [k for k in near if sums[j] - sums[k] <= slacks[j]]
        groups[j] = next((k for k in near if np.allclose(terms[:, j], terms[:, k], _ROUNDING, 0)), j)
        near += [j] * (groups[j] == j).item()
    _, firsts, members = np.unique(groups, return_index=True, return_inverse=True)
    return firsts[members]
