"""Files of the checkout's top level that an installed package needs too."""

from pathlib import Path

import groundwave

PACKAGE = Path(groundwave.__file__).parent


def shipped(name: str) -> Path:
    """A wheel carries them inside the package. An editable install uses the checkout's own."""
    inside = PACKAGE / "shipped" / name
    return inside if inside.exists() else PACKAGE.parents[1] / name
