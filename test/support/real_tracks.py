"""Dataset 6 of UTIAS MRCLAM (Leung, Halpern, Barfoot and Liu, 2011), which we do not ship."""

from pathlib import Path

import pytest

MRCLAM = Path(__file__).resolve().parents[3] / "shared/data/mrclam6.csv"
needs_mrclam = pytest.mark.skipif(not MRCLAM.exists(), reason=f"{MRCLAM} is absent")
