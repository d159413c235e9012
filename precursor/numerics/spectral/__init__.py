"""The operators of `numerics.scheme = "spectral"`: Fourier series along x and y, and the central differences along z.

The fields stay on the staggered grid, where half a cell is a phase factor. So all else in the solver is shared.
Two levels go in each complex plane, as its real and imaginary part: a linear operator on real fields keeps them apart.
"""
