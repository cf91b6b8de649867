"""Profiles in few bytes, since there are many, and they may be sent to a worker.

Heights keep single precision, which is all that extraction gives. The rest is exact.
"""

import struct
import zlib
from itertools import accumulate, pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from groundwave.solver.arrays import Reals
from groundwave.solver.ground import section_starts
from groundwave.solver.profile import Profile, Siting, sited, siting_of

_NO_STOPS = np.empty(0)


def pack_profile(profile: Profile, stops: Reals = _NO_STOPS) -> bytes:
    grounds = profile.grounds
    starts = section_starts(*grounds)
    plain = map(plain_bytes, (starts, grounds[:, starts], *(siting_of(profile) or ())))
    return joined(
        even_bytes(stops), even_bytes(profile.distance), height_bytes(profile.elevation), *plain
    )


def unpack_profile(packed: bytes) -> Profile:
    _, even, heights, *plain = parts_of(packed)
    distance, (starts, grounds, *siting) = from_even(even), map(from_plain, plain)
    lengths = np.diff(starts, append=distance.size).astype(int)
    conductivity, permittivity, *cover = np.repeat(grounds.reshape(-1, starts.size), lengths, 1)
    elevation = from_heights(heights, distance.size)
    profile = Profile(distance, elevation, conductivity, permittivity, cover=cover or None)
    if not siting:
        return profile
    between, onward, shores, winds, hills = siting
    tables = (
        onward.reshape(3, -1),
        shores.reshape(-1, 6),
        winds.reshape(2, -1),
        hills.reshape(3, -1),
    )
    return sited(profile, Siting(between.astype(int), *tables))


def stops_of(packed: bytes) -> Reals:
    """Return the distances that were packed with a profile."""
    return from_even(parts_of(packed)[0])


def joined(*parts: bytes) -> bytes:
    return struct.pack(f"<{len(parts) + 1}I", len(parts), *map(len, parts)) + b"".join(parts)


def parts_of(whole: bytes) -> list[bytes]:
    (count,) = struct.unpack_from("<I", whole)
    edges = accumulate(struct.unpack_from(f"<{count}I", whole, 4), initial=4 + 4 * count)
    return [whole[start:stop] for start, stop in pairwise(edges)]


def plain_bytes(numbers: ArrayLike) -> bytes:
    return np.asarray(numbers, "<f8").tobytes()


def from_plain(part: bytes) -> Reals:
    return np.frombuffer(part, "<f8")


def even_bytes(distances: Reals) -> bytes:
    """Steps are nearly even, so second differences of the distances' bits are nearly all tiny."""
    if not distances.size:
        return b""
    bends = np.diff(np.ascontiguousarray(distances).view(np.int64), 2, prepend=[0, 0])
    return zlib.compress(bends.astype("<i8").tobytes(), 1)


def from_even(part: bytes) -> Reals:
    return np.frombuffer(part and zlib.decompress(part), "<i8").cumsum().cumsum().view(np.float64)


def height_bytes(heights: NDArray[np.floating]) -> bytes:
    return heights.astype("<f4").tobytes() if heights.any() else b""


def from_heights(part: bytes, size: int) -> NDArray[np.float32]:
    return np.frombuffer(part, "<f4") if part else np.zeros(size, np.float32)
