"""The README's first commands run as it gives them. tests/bench/ has its regression check."""

import re

import pytest

from tests.running import ROOT, cli, ticking_clock


@pytest.mark.slow
def test_the_count_and_the_resumed_job(folder):
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    count, stop, resume = re.findall(r"\.venv/bin/fastursenum ([^#\n]*)", readme)
    assert cli(count).stdout == "120\n"
    with ticking_clock():
        assert cli(stop).exit_code == 3
        assert cli(resume).stdout == "10897286400\n"
