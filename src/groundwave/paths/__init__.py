"""Paths over the earth: where they run, how they are stored, and how they are solved.

A `pathset.PathSet` stands for any paths that a study needs: radials, a fan over an area, or the
lines to some receivers. `extraction` reads their surfaces and assigns their ground. `problems`
lists what must be solved on them, and `solving` solves it. `store` keeps all three between steps.
"""
