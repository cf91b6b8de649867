"""A path's surface in few bytes, as it is stored until its ground is assigned."""

import zlib

import numpy as np

from groundwave.paths.packing import (
    even_bytes,
    from_even,
    from_heights,
    from_plain,
    height_bytes,
    joined,
    parts_of,
    plain_bytes,
)
from groundwave.solver.arrays import Reals
from groundwave.terrain.lines import Ends, SurfaceLine


def pack_surface(line: SurfaceLine, stops: Reals) -> bytes:
    """`stops` are any distances in m of its own at which the path is to be solved."""
    plain = (
        plain_bytes(each) for each in (line.ends, line.salt, line.seas, line.lakes, line.hills)
    )
    marks = zlib.compress(line.marks.tobytes(), 1)
    return joined(
        even_bytes(line.distance), height_bytes(line.height), even_bytes(stops), marks, *plain
    )


def unpack_surface(packed: bytes) -> tuple[SurfaceLine, Reals]:
    even, heights, stops, marks, *plain = parts_of(packed)
    distance, (ends, salt, seas, lakes, hills) = from_even(even), map(from_plain, plain)
    line = SurfaceLine(
        Ends(*ends.tolist()),
        distance,
        from_heights(heights, distance.size),
        np.frombuffer(zlib.decompress(marks), np.uint8),
        salt,
        seas.reshape(3, -1),
        lakes.reshape(3, -1),
        hills.reshape(3, -1),
    )
    return line, from_even(stops)
