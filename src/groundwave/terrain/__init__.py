"""A site and an azimuth, made into a profile. The way in is `extract.Extraction`.

- `geodesy` places the samples, and `runs` holds many lines of them in one array.
- `files` finds the user's files, `rasters` reads them, and `polygons` reads shapes.
- `elevation` joins all sources into one model, with `heights` and `voids`. `copernicus` downloads
  tiles into the `cache`, and `credits` has their notices.
- `surface` says what is land and what is `water`, and `ground` gives each sample its constants.
- `statistics` counts what was met and words the warnings. `survey` does so for `groundwave check`.
- `backdrop` reads the relief under a map.
"""
