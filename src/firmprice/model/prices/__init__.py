"""Price rules as the user states them, and the set of prices that they allow."""
