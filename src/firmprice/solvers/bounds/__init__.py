"""Upper bounds on regions of prices. docs/bounds.md says why each holds."""
