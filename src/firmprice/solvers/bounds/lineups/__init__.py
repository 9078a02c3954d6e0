"""A bound on every line-up in a node, where each place in the line is filled from a group of offers."""
