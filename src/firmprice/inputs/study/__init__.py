"""From analysts' files and data frames to a market and its objective."""
