"""The paper's two other methods, to compare with."""
