import io

import pytest

from dphmm._reading import ReadError, read_series


@pytest.fixture
def read():
    """Read text or bytes as if they were a file."""

    def read(content, *args, **options):
        data = content.encode() if isinstance(content, str) else content
        return read_series(io.BytesIO(data), *args, **options)

    return read


@pytest.fixture
def refusal(read):
    """The one-line message with which a file is refused."""

    def refusal(content, *args, **options):
        with pytest.raises(ReadError) as caught:
            read(content, *args, **options)
        assert str(caught.value).isprintable()
        return str(caught.value)

    return refusal
