"""Numba as this project uses it: small kernels over structs, cached by their source."""
