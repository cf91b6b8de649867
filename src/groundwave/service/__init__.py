"""From field strength to service. Arrays and settings go in, and arrays come out.

`noise` is that of ITU-R P.372. `interference` chooses the interferers and sums them, and
`interference_grid` does so over a station's coverage. `positioning` gives the accuracy of a fix,
and `loran` a receiver's delay. `population` counts people, and `at_receivers` adds all these to the
receivers' table.
"""
