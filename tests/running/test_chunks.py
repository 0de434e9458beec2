import gc
import os
import re
import signal
import subprocess
import sys
import time

import psutil
import pytest

from reverbnet.models.errors import BackendError, ValidationError
from reverbnet.protocols.running.chunks import free_past_networks, run_chunks

from support.folders import is_gone, wait_until


@pytest.mark.parametrize("threads", [True, False])
def test_results_come_in_order_though_they_finish_out_of_it(threads):
    def work(index):
        time.sleep(0.03 * (index % 3 == 0))
        return index

    assert list(run_chunks(work, range(3, 20), workers=2, threads=threads)) == list(range(3, 20))


def test_one_worker_is_this_process_and_needs_no_pickling():
    unpicklable = (letter for letter in "abc")
    assert "".join(run_chunks(lambda index: next(unpicklable), range(3), workers=1)) == "abc"


def test_workers_run_only_a_little_ahead():
    started = []
    for index, _ in zip(range(50), run_chunks(started.append, range(10**12), workers=2, threads=True), strict=False):
        time.sleep(0.001)
        assert len(started) <= index + 5


@pytest.mark.parametrize("threads", [True, False])
def test_an_error_in_a_chunk_arrives_as_itself_after_the_chunks_before_it(threads):
    def work(index):
        if index == 3:
            raise ValidationError("delay", "too short")
        return index

    results = run_chunks(work, range(9), workers=2, threads=threads)
    assert [next(results) for _ in range(3)] == [0, 1, 2]
    with pytest.raises(ValidationError, match="delay: too short"):
        next(results)


def test_each_worker_frees_its_networks_at_every_fourth_of_its_own_chunks():
    def work(index):
        time.sleep(0.02)  # so that the workers take turns
        before = gc.get_stats()[-1]["collections"]
        free_past_networks()
        return os.getpid(), gc.get_stats()[-1]["collections"] - before

    chunks = list(run_chunks(work, range(16), workers=2))
    for worker in dict(chunks):
        collections = [count for pid, count in chunks if pid == worker]
        assert collections == ([0, 0, 0, 1] * 4)[: len(collections)]


def test_a_worker_that_dies_is_explained():
    with pytest.raises(BackendError, match=r"worker process died.*resume"):
        list(run_chunks(lambda index: os.kill(os.getpid(), signal.SIGKILL), range(4), workers=2))


@pytest.mark.parametrize(
    "wrong",
    [{"workers": value} for value in (0, -1, 1.5, "2", True, 10**6)]
    + [{"scheduler": value} for value in ("", "nonsense", "host:99999", "http://host:8787", 8786)],
)
def test_bad_resources_are_refused_at_the_call(wrong):
    with pytest.raises(ValidationError, match=f"^{next(iter(wrong))}: expected"):
        run_chunks(abs, range(0), **wrong)


UNGUARDED_SCRIPT = """
import os
import numpy, threadpoolctl
from reverbnet.protocols.running.chunks import run_chunks

def work(index):
    numpy.ones((2, 2)) @ numpy.ones(2)
    return os.getpid(), max(pool["num_threads"] for pool in threadpoolctl.threadpool_info())

pids, threads = zip(*run_chunks(work, range(4), workers=2))
print(os.getpid() in pids, max(threads))
"""


def test_a_script_needs_no_main_guard_and_each_worker_takes_one_core(tmp_path):
    (tmp_path / "script.py").write_text(UNGUARDED_SCRIPT)
    environment = os.environ | {"OMP_NUM_THREADS": "2", "OPENBLAS_NUM_THREADS": "2"}
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True, env=environment)
    assert (done.stdout, done.stderr) == ("False 1\n", "")


# With -c, as in a notebook, there is no file from which a worker could import the function.
BUSY_FOR_EVER = """
import ctypes, os
from reverbnet.protocols.running.chunks import run_chunks

def work(index):
    os.write(1, b"busy\\n")
    ctypes.PyDLL(None).sleep(600)  # keeps the GIL, as a simulator does

try:
    list(run_chunks(work, range(9), workers=2))
except KeyboardInterrupt:
    pass
"""


@pytest.mark.parametrize("stop", ["kill -9", "Ctrl-C"])
def test_workers_listen_on_no_port_and_do_not_outlive_their_parent(stop):
    command = [sys.executable, "-c", BUSY_FOR_EVER]
    with psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, start_new_session=True) as parent:
        assert [parent.stdout.readline() for _ in range(2)] == [b"busy\n"] * 2
        family = [parent, *parent.children(recursive=True)]
        connections = [connection for member in family for connection in member.net_connections("inet")]
        if stop == "Ctrl-C":
            os.killpg(parent.pid, signal.SIGINT)
        else:
            parent.kill()
        wait_until(lambda: all(map(is_gone, family)))
        assert stop != "Ctrl-C" or parent.stderr.read() == b""
    assert connections == []


def test_a_log_gets_plain_lines_of_progress(capsys):
    list(run_chunks(abs, range(2, 500), workers=1, progress=True, label="Sweeping"))
    out, err = capsys.readouterr()
    assert out == ""
    assert err.splitlines()[0] == "Sweeping: resuming after 2 of 500 chunks"
    assert err.splitlines()[-1].startswith("Sweeping: 100%, took 0:00:")
    assert "\x1b" not in err


def test_a_terminal_gets_a_bar_with_the_time_left(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    shown = []

    def work(index):
        wait_until(lambda: not index or shown.append(capsys.readouterr().err) or "50%" in "".join(shown))

    list(run_chunks(work, range(2), workers=1, progress=True, label="[bold]net"))
    assert re.search(r"━.*0:00:\d\d left.*\[bold\]net", "".join(shown))


def test_storing_and_running_import_nothing_heavy():
    heavy = "{'zarr', 'distributed', 'joblib', 'rich', 'brian2', 'nest', 'pyNN', 'scipy', 'filelock', 'numcodecs'}"
    imports = "import sys, reverbnet.protocols.running.chunks, reverbnet.protocols.storage.writer"
    subprocess.run([sys.executable, "-c", f"{imports}; assert not {heavy} & set(sys.modules)"], check=True)
