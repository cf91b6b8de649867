"""What hills scatter back and sideways, which a radial misses.

To first order in height it is a convolution of the slopes with a Green's function (`green.py`),
which `plane.py` takes by FFT. A radial's solution already holds the part that ridges across the
path would give, so `ridge.py` finds that, to be taken away. The way in is `correction.Scatterer`.
The package knows nothing of files: it takes SI arrays, and gives them.
"""
