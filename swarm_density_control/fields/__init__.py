"""Space and the fields on it: arena, grid, density estimates, kernels and targets."""
