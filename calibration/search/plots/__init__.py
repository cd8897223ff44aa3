"""A search at one step, and its convergence."""
