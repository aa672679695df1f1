import re
from contextlib import contextmanager

import pytest

from app.wording import refusal
from models.errors import KernelquoteError


@contextmanager
def refused(code, pattern):
    """Expects an error that reaches the user under this code, in words that match the pattern."""
    with pytest.raises(KernelquoteError) as raised:
        yield
    told = refusal(raised.value)
    assert told.code == raised.value.code == code
    assert re.search(pattern, told.detail), told.detail
