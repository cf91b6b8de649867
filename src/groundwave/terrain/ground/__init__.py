"""Conductivity and permittivity along a track. The way in is `reader.GroundReader`.

`layers` reads the user's maps, among them `land_cover` classes and the FCC's `m3`.
"""
