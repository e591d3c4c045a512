"""Where to go. Points and directions in the plane are complex numbers throughout, so a product turns a vector.

With a unit direction d, `(v * d.conjugate()).real` is the part of v along d, and `.imag` the part to its left.
"""
