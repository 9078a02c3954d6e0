"""The tests. This file keeps `tests.oracle` from resolving to another installed package named tests."""
