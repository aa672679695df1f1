from dataclasses import replace

import numpy as np
import pytest

from app.errors import RefusalError
from app.prices.cleaning import clean
from app.prices.history import HistorySettings
from app.store import artefacts
from app.store.revisions import Revision
from app.tables import csv_text
from tests.unit.prices.samples import lines, ohlc, read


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


def test_a_revision_weighs_its_bars():
    history = read(lines("Date,Open,High,Low,Close", lambda bar: f"{bar.d},{ohlc(bar)}")).history
    sizes = [
        Revision(1, each, HistorySettings(), clean(each, HistorySettings())).nbytes
        for each in (history, replace(history, bars=None))
    ]
    # As uploaded and as cleaned, and a byte for the faults.
    assert sizes[0] - sizes[1] == 60 * (24 + 24 + 1)


def test_csv_text_cannot_start_a_formula_but_numbers_keep_their_sign():
    assert csv_text([{"a": "=1+1", "b": -0.5, "c": None, "d": "@x,y"}]) == "a,b,c,d\r\n'=1+1,-0.5,,\"'@x,y\"\r\n"
