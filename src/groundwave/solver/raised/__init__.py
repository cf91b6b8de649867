"""Antennas above the ground.

The way in is `receiver.received`, which turns the field on the ground into that at the receiver.
A low receiver gets `height_series`, and a high one `field_integral` with its `pieces`. `taper` and
`overhead` deal with the ground just below an antenna, where the small angles do not hold.
"""
