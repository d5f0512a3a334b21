"""Many series at once.

`call` is the entry point. `inputs` gives the series by key, `work` fits them, `schedule` spreads
that over workers, `collector` gathers the outcomes, `directory` keeps them on disk, and `fits` is
what comes back.
"""

from dphmm._batch.call import fit_many
from dphmm._batch.fits import Fits
from dphmm._batch.work import describe

__all__ = ["Fits", "describe", "fit_many"]
