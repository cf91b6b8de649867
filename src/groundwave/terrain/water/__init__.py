"""Where the sea and the lakes are.

`coast` finds the sea in an elevation model, with `land_mask` as a coarse guide, and `lakes` levels
the lakes.
"""
