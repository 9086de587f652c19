import os

import pytest


@pytest.fixture(scope="session")
def require():
    """Skip a test whose target cannot run here, or fail it where every tool is meant to be installed."""

    def check(target):
        if reason := target.obstacle():
            (pytest.fail if os.environ.get("PULSERIDGE_REQUIRE_TOOLS") == "1" else pytest.skip)(reason)

    return check
