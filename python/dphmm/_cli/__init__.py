"""The command line.

`arguments` and `reading` define it, `commands` does the work, `outputs` checks and writes files,
and `formats` turns results into JSON, CSV and text.
Here, whatever goes wrong becomes one line and a status.
"""

import io
import logging
import os
import sys
import warnings
from collections.abc import Sequence

from dphmm._batch import describe
from dphmm._cli import arguments, commands
from dphmm._cli.outputs import tell

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    notices = _Notices()
    logging.getLogger("dphmm").addHandler(notices)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *details, **more: tell("warning", message)
            try:
                return commands.run(arguments.parse(argv))
            finally:
                sys.stdout.flush()
    except arguments.UsageError as error:
        tell("error", error)
        return 2
    except KeyboardInterrupt:
        tell("error", "interrupted")
        return 130
    except BrokenPipeError:
        _abandon_output()
        return 141
    except OSError as error:
        place = f"{str(error.filename)!r}: " if error.filename else ""
        tell("error", place + (error.strerror or str(error)))
        _abandon_output()
    except ImportError as error:
        tell("error", error)
    except Exception as error:
        tell("error", describe(error))
    finally:
        logging.getLogger("dphmm").removeHandler(notices)
    return 1


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell("warning", record.getMessage())


def _abandon_output() -> None:
    """Python flushes once more as it exits, and would report a failed write a second time."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
