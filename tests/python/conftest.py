import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import srd_mpi

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # Child interpreters import the same package.
    monkeypatch.setenv("PYTHONPATH", str(Path(srd_mpi.__file__).parents[1]))


@pytest.fixture
def root():
    return ROOT


@pytest.fixture
def binary():
    """Runs the srd-mpi that SRD_MPI names, which has to end with `status`."""

    def run(*arguments, status=0):
        command = [os.environ.get("SRD_MPI", "srd-mpi"), *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=300)
        assert done.returncode == status, done.stderr
        return done

    return run


@pytest.fixture
def stored():
    return lambda folder: json.loads(Path(folder, "summary.json").read_text())


@pytest.fixture
def script():
    """Starts Python on some code."""
    children = []

    def start(code):
        pipes = dict.fromkeys(["stdout", "stderr"], subprocess.PIPE)
        # A job in the background would ignore Ctrl-C. The alarm ends a child that hangs.
        setup = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler); signal.alarm(600)\n"
        children.append(subprocess.Popen([sys.executable, "-uc", setup + code], text=True, **pipes))
        return children[-1]

    yield start
    for child in children:
        child.kill()
        child.communicate()
