"""Small files, written for one test and read at once."""

import warnings

import pytest

from cellfmu.reader import read
from cellfmu.support.errors import CellfmuError, CellfmuWarning


@pytest.fixture
def notices():
    """The text of each notice given so far in the test. Any other warning is an error."""
    heard = []
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("always", CellfmuWarning)
        warnings.showwarning = lambda message, *_: heard.append(str(message))
        yield heard


@pytest.fixture
def reads(tmp_path, notices):
    def reads(content, name="table.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read(path, **options)

    return reads


@pytest.fixture
def refusal(reads):
    """The message with which a file is refused."""

    def refusal(content, **options):
        with pytest.raises(CellfmuError) as caught:
            reads(content, **options)
        return str(caught.value)

    return refusal
