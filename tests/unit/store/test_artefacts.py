import numpy as np
import pytest

from app.errors import RefusalError
from app.store import artefacts
from app.tables import csv_text


def test_arrays_come_back_as_they_went_in_whatever_their_layout():
    matrix = np.arange(12.0).reshape(3, 4)
    tensors = {"transposed": matrix.T, "strided": matrix[:, 1], "scalar": np.array(2.5), "whole": np.arange(3)}
    restored, header = artefacts.unpack(artefacts.pack(tensors, {"name": "茅台"}))
    assert header == {"name": "茅台"}
    for name, array in tensors.items():
        np.testing.assert_array_equal(restored[name], array, strict=True)


def test_a_newer_format_is_refused():
    blob = artefacts.pack({"a": np.ones(1)}, {}, artefacts.FORMAT + 1)
    with pytest.raises(RefusalError, match="newer"):
        artefacts.unpack(blob)


def test_csv_text_cannot_start_a_formula_but_numbers_keep_their_sign():
    assert csv_text([{"a": "=1+1", "b": -0.5, "c": None, "d": "@x,y"}]) == "a,b,c,d\r\n'=1+1,-0.5,,\"'@x,y\"\r\n"
