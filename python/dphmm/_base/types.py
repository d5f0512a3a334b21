"""Type aliases."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Positions: TypeAlias = NDArray[np.int32]
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None
