"""What price does to utility, in each coding."""
