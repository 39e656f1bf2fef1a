"""Monte Carlo studies: the paper’s Section VI, and the user’s own corridors."""
