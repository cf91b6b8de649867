"""The solver's arrays. The notes give a kernel's element type and dimensions to the compiler."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

Reals = Annotated[NDArray[np.float64], "float64", 1]
Complexes = Annotated[NDArray[np.complex128], "complex128", 1]
Indices = Annotated[NDArray[np.intp], "intp", 1]
Mask = Annotated[NDArray[np.bool_], "boolean", 1]

Table = Annotated[NDArray[np.float64], "float64", 2]
SingleTable = Annotated[NDArray[np.float32], "float32", 2]
ComplexTable = Annotated[NDArray[np.complex128], "complex128", 2]
IndexTable = Annotated[NDArray[np.intp], "intp", 2]
