"""Guards for what users already rely on. They use public names only.

Each release has a folder named by its version, which is never regenerated. `record` writes it.
"""

import json
from pathlib import Path

HERE = Path(__file__).parent
RELEASES = sorted(path.parent for path in HERE.glob("*/surface.json"))


def recorded(kind):
    """The folder, the name and the record of each file of this kind, as a test's parameters."""
    import pytest  # which a release need not have beside it

    return [
        pytest.param(path.parent / kind, name, expected, id=f"{path.parent.name}-{name}")
        for path in sorted(HERE.glob(f"*/{kind}.json"))
        for name, expected in json.loads(path.read_text()).items()
    ]
