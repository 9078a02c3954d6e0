"""How utility depends on price: a class for each coding."""
