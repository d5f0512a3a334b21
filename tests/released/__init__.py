"""Guards for what users already rely on. They use public names only.

Each release has a folder named by its version, which is never regenerated. `record` writes it.
"""

from pathlib import Path

HERE = Path(__file__).parent
RELEASES = sorted(path.parent for path in HERE.glob("*/surface.json"))
