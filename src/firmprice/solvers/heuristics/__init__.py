"""Ways to good prices. They prove nothing, and their prices count only once `Run.offer` has valued them."""
