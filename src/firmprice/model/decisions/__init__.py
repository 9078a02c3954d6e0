"""What is decided beside the prices: the line-up, and who sets which price."""
