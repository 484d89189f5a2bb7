"""The search for a PO2, against the content that it must give."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ventloop.patients.blood.haemoglobin import Curve, oxygen_content, po2_holding


@given(st.floats(0.5, 690), st.floats(0, 2000), st.floats(4, 20), st.floats(0.4, 2))
def test_the_po2_that_holds_a_content_is_found_from_any_guess(po2, guess, haemoglobin, affinity):
    curve = Curve(haemoglobin, affinity)
    content = oxygen_content(curve, po2)
    assert po2_holding(curve, content, 0.0, 700.0, guess) == pytest.approx(po2, rel=1e-6)
    assert po2_holding(curve, content, po2 + 1, 800.0, guess) == pytest.approx(po2 + 1, abs=1e-3)
    assert po2_holding(curve, content, 0.0, po2 / 2, guess) == pytest.approx(po2 / 2, abs=1e-3)
