"""Markets, allowed prices, the choice rule and the parts of the objective."""
