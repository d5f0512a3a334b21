"""``python -m dphmm``."""

from dphmm._cli import main

if __name__ == "__main__":
    raise SystemExit(main())
