from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """Third-party terrain and reference scenes, which lie beside the checkout."""
    if not (SHARED / "scenes").is_dir():
        pytest.skip("the reference data in ../shared is absent")
    return SHARED
