"""The paper's dual reformulation as a mixed-integer program."""
