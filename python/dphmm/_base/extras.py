"""What to say when an optional dependency is absent."""


def missing_extra(task: str, package: str, extra: str) -> str:
    """dphmm is on no index, so pip must be pointed at its source."""
    return (
        f"{task} needs {package}: pip install {package}, or pip install '.[{extra}]' in a clone of "
        f"dphmm, or pip install 'dphmm[{extra}] @ git+URL' with its repository's URL"
    )
