"""Files of the checkout's top level that an installed package needs too."""

from pathlib import Path

import groundwave

PACKAGE = Path(groundwave.__file__).parent


def package_data(name: str) -> Path:
    """Return the path of such a file: inside the package in a wheel, or else in the checkout."""
    inside = PACKAGE / "shipped" / name
    return inside if inside.exists() else PACKAGE.parents[1] / name


SNAKEFILE = str(package_data("Snakefile"))
