"""The package as a whole: its public names and its start."""

import os
import subprocess
import sys

import pytest

import fastursenum as urs
from tests.running import ROOT


def run(*words, **environment):
    command = [sys.executable, *words]
    return subprocess.run(command, cwd=ROOT, env={**os.environ, **environment}, capture_output=True)


def test_every_public_name_is_there_and_documented():
    assert {"count", "InputError", "properties"} < set(urs.__all__) == set(dir(urs))
    assert all(getattr(urs, name).__doc__ for name in urs.__all__)
    with pytest.raises(AttributeError, match="attribute cuont"):
        _ = urs.cuont


def test_output_survives_an_encoding_without_greek():
    result = run("-m", "fastursenum", "--help", PYTHONIOENCODING="latin-1")
    assert result.returncode == 0
    assert "URS(n,λ)" in result.stdout.decode()
