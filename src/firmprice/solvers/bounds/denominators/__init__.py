"""The bound for long lines under logit, in which each type's denominator is a hidden state."""
