"""Names for the types of arrays."""

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.float64]
Indices = NDArray[np.int64]
Amplitudes = NDArray[np.complex128]
