"""Space and the fields on it: arena, grid, density estimates and kernels."""
