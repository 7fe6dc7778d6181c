"""What the package does to the program that has imported it, and what it leaves alone."""

import io
import logging
import re
import signal
import sys
import warnings
from pathlib import Path

import pytest

import srd_mpi

pytestmark = pytest.mark.filterwarnings("ignore::srd_mpi.SrdWarning")

ENDLESS = {"run": {"steps": 10**9, "warmup": 0}}


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_leaves_a_folder_that_resumes(script, stored, threads):
    child = script(f"import srd_mpi; srd_mpi.run({ENDLESS}, 'out', threads={threads})")
    assert any(re.fullmatch(r"srd-mpi: 0% done, .* left\n", line) for line in child.stderr)
    child.send_signal(signal.SIGINT)
    assert child.communicate(timeout=60)[1].endswith("KeyboardInterrupt\n")
    assert stored("out")["status"] == "stopped" and stored("out")["steps"] > 0
    steps = stored("out")["steps"] + 50
    resumed = srd_mpi.run({"run": {"steps": steps, "warmup": 0}}, "out", resume=True)
    unbroken = srd_mpi.Simulation({})
    unbroken.advance(steps)
    assert resumed.summary["state_hash"] == unbroken.state_hash()
    assert "resum" in Path("out/run.log").read_text().lower()


def test_another_thread_runs_while_it_steps_and_can_interrupt_it(script):
    child = script(
        "import os, signal, threading, srd_mpi\n"
        "fluid = srd_mpi.Simulation()\n"
        "def interrupt():\n"
        "    while fluid.step == 0: pass\n"
        "    os.kill(os.getpid(), signal.SIGINT)\n"
        "threading.Thread(target=interrupt).start()\n"
        "try: fluid.advance(10**15)\n"
        "except KeyboardInterrupt: fluid.advance(5); print(fluid.step, fluid.state_hash())"
    )
    step, state_hash = child.communicate(timeout=60)[0].split()
    unbroken = srd_mpi.Simulation()
    unbroken.advance(int(step))
    assert unbroken.state_hash() == state_hash


def test_a_fork_steps_on_threads_of_its_own_and_a_dropped_simulation_leaves_none(script):
    child = script(
        "import os, time, warnings, srd_mpi\n"
        "warnings.simplefilter('ignore')\n"
        "before = set(os.listdir('/proc/self/task'))\n"
        "fluid = srd_mpi.Simulation(threads=3)\n"
        "fluid.advance(5)\n"
        "if fork := os.fork(): os.waitpid(fork, 0)\n"
        "fluid.advance(5)\n"
        "print(fluid.state_hash(), flush=True)\n"
        "if not fork: os._exit(0)\n"
        "del fluid\n"
        "while set(os.listdir('/proc/self/task')) - before: time.sleep(0.01)"
    )
    unbroken = srd_mpi.Simulation()
    unbroken.advance(10)
    assert child.communicate(timeout=60)[0].split() == [unbroken.state_hash()] * 2


def test_signals_logging_streams_and_environment_are_left_alone(script):
    child = script(
        "import logging, os, re, threading, warnings, numpy\n"
        "warnings.simplefilter('ignore')\n"
        "def host():\n"
        "    masks = re.findall(r'Sig(?:Blk|Ign|Cgt):\\s*(\\w+)', open('/proc/self/status').read())\n"
        "    own = logging.getLogger('srd_mpi')\n"
        "    logs = [(list(log.handlers), log.level) for log in [logging.root, own]]\n"
        "    process = os.getcwd(), os.sched_getaffinity(0), os.listdir('/dev/fd')\n"
        "    return masks, logs, dict(os.environ), process\n"
        # The C library installs a handler of its own with the first thread.
        "threading.Thread().start()\n"
        "before = host()\n"
        "import srd_mpi\n"
        "for _ in range(2): srd_mpi.run({'run': {'steps': 200}}, threads=2, progress=False)\n"
        "srd_mpi.Simulation(threads=2).advance(10)\n"
        "assert host() == before, (host(), before)"
    )
    assert (*child.communicate(timeout=60), child.returncode) == ("", "", 0)


def test_warnings_and_the_log_go_pythons_ways(caplog):
    with (
        pytest.warns(srd_mpi.SrdWarning, match="fluid.tau = 0.5 alone") as caught,
        caplog.at_level(logging.INFO),
    ):
        srd_mpi.run({"fluid": {"tau": 0.5}, "run": {"steps": 200}}, "out")
    assert {warning.filename for warning in caught} == {__file__}
    assert any(record.name == "srd_mpi" and "finished" in record.message for record in caplog.records)
    assert "fluid.tau = 0.5 alone" in Path("out/run.log").read_text()


def test_a_warning_that_is_made_an_error_stops_the_run():
    with warnings.catch_warnings(), pytest.raises(srd_mpi.SrdWarning):
        warnings.simplefilter("error")
        srd_mpi.run(ENDLESS | {"fluid": {"tau": 0.5}}, "out")
    assert srd_mpi.load("out").summary["status"] == "stopped"


def test_a_time_limit_returns_the_results_so_far_and_a_terminal_gets_a_bar(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stderr", Terminal())
    with pytest.warns(srd_mpi.SrdWarning, match="resume=True"):
        result = srd_mpi.run({"run": {"steps": 10**9, "wall_time": "5s"}})
    assert result.summary["status"] == "stopped"
    assert re.search(r"\rsrd-mpi \[ +\] +0% done, [^\n]* left *\r +\r", sys.stderr.getvalue())


def test_a_failure_of_the_machine_is_an_exception_and_no_exit(script):
    child = script(
        "import resource, srd_mpi\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))\n"
        "try: srd_mpi.run({'run': {'steps': 200}}, threads=2)\n"
        "except RuntimeError as error: print(error)"
    )
    assert "cannot write" in child.communicate(timeout=60)[0] and child.returncode == 0
    assert "ERROR cannot write" in Path("results/run-001/run.log").read_text()


def test_a_checkpoint_that_fails_after_an_interrupt_is_reported(script):
    child = script(
        "import logging, resource, srd_mpi\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))\n"
        "class Interrupter(logging.Handler):\n"
        "    def emit(self, record):\n"
        "        if 'layout' in record.getMessage(): logging.root.handlers.clear(); raise KeyboardInterrupt\n"
        "logging.basicConfig(level=logging.INFO, handlers=[Interrupter()])\n"
        f"try: srd_mpi.run({ENDLESS}, 'out')\n"
        "except KeyboardInterrupt: srd_mpi.load('out')"
    )
    assert "SrdWarning: the interrupted work has failed: cannot write" in child.communicate(timeout=60)[1]
