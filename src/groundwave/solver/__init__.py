"""The physics of one path, from SI arrays to SI arrays. It knows nothing of files or clusters.

The way in is `path.solve_path`, which takes a `profile.Profile` and `settings.Settings`.

- `problem`, `relief` and `ground` put the path in the terms of the integral equation.
- `mesh`, `panels` and `nodes` divide it, and `refinement` does so until the error is met.
- `march` is the fast method. It solves `own_panel`, and sums the `kernel` over the ground behind
  by `compression`, `crosses` and `block_copy`. `wagner` is Ott's own method.
  `methods` offers both, and each gives the field on the ground, which `surface` holds.
- `raised` has all that concerns antennas above the ground.
- `shadow`, `validity` and `quality` mark where a value deserves less trust.
- `quantities` turns attenuation and phase into field strength, loss and delay.
- `jit` says how the inner loops are compiled, and `compiling` loads them.
- `flat_earth` and `residue_series` are the classical solutions, and `references` builds the
  predictions of ITU-R P.368 on them.
"""
