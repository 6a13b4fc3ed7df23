"""The true levels behind imperfect readings, integrated out on a lattice. Compiled with Numba."""
