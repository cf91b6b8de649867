"""Grounds for the classes of three land-cover maps.

These are estimates. Cover hints at the soil's moisture, but conductivity also depends on the rock
and the salts beneath, which no such map shows.
"""

LAKE, SEA = "lake", "sea"  # stand for ground.lake and ground.sea

# CORINE's rasters number its classes 1 to 44 in this order; its polygons use these codes.
_CORINE_CODES = (
    *(111, 112, 121, 122, 123, 124, 131, 132, 133, 141, 142),
    *(211, 212, 213, 221, 222, 223, 231, 241, 242, 243, 244),
    *(311, 312, 313, 321, 322, 323, 324, 331, 332, 333, 334, 335),
    *(411, 412, 421, 422, 423, 511, 512, 521, 522, 523),
)

_CODES: dict[str, dict[str, tuple[int, ...]]] = {
    "worldcover": {
        "very wet": (95,),
        "wet": (40, 90),
        "land": (10, 30),
        "medium dry": (20, 50, 100),
        "dry": (60,),
        "ice": (70,),
        LAKE: (80,),
    },
    "corine": {
        "very wet": (213, 421, 422, 423),
        "wet": (211, 212, 231, 241, 242, 411, 412),
        "land": (141, 142, 221, 222, 223, 243, 244, 311, 312, 313, 321),
        "medium dry": (111, 112, 121, 122, 123, 124, 133, 322, 323, 324, 334),
        "dry": (131, 132, 331, 332, 333),
        "ice": (335,),
        LAKE: (511, 512),
        SEA: (521, 522, 523),
    },
    "nlcd": {
        "wet": (81, 82, 90, 95),
        "land": (21, 41, 42, 43, 71, 72),
        "medium dry": (22, 23, 24, 51, 52, 73, 74),
        "dry": (31,),
        "ice": (12,),
        LAKE: (11,),
    },
}
UNCLASSIFIED = {
    "worldcover": (0,),
    "corine": (0, 48, 49, 50, 128, -128, 255, 990, 995, 999),
    "nlcd": (0, 127, 250, 255),
    "landcover": (),
}


def estimates(kind: str) -> dict[int, str]:
    """Return each class's ground by name. CORINE's classes go by their three-digit codes."""
    return {code: name for name, codes in _CODES.get(kind, {}).items() for code in codes}


def standard_code(kind: str, code: int) -> int:
    if kind == "corine" and 1 <= code <= len(_CORINE_CODES):
        return _CORINE_CODES[code - 1]
    return code
