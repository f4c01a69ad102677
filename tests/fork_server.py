"""A Python that starts at once, because it is forked from one that has imported the libraries.

Imports are most of the cost of Snakemake and of its small jobs. `serving` gives a program that
takes the place of `python`. It hands its arguments, folder, environment and streams to this
server, and exits as the forked process does. velalign itself is imported afresh each time, so a
test can edit it. Tests of signals, limits and installation use the real Python.
"""

import atexit
import gc
import io
import marshal
import os
import runpy
import signal
import socket
import subprocess
import sys
import tempfile
import traceback
from contextlib import contextmanager
from importlib import import_module, invalidate_caches
from pathlib import Path

LIBRARIES = """filelock jinja2 llvmlite.binding matplotlib.backends.backend_pdf mpmath pandas
pyarrow.parquet pydantic.main scipy.integrate scipy.interpolate scipy.optimize scipy.sparse.linalg
scipy.stats shapely snakemake.cli snakemake.report.html_reporter snakemake.scheduling.job_scheduler
bs4 fontTools.subset matplotlib.backends.backend_agg requests smart_open
""".split()  # noqa: SIM905
CLIENT = """\
#!{python} -IS
import _socket, marshal, os, struct, sys
server = _socket.socket(_socket.AF_UNIX)
server.connect({address!r})
server.sendmsg([b"-"], [(_socket.SOL_SOCKET, _socket.SCM_RIGHTS, struct.pack("3i", 0, 1, 2))])
server.sendall(marshal.dumps((sys.argv, os.getcwd(), dict(os.environ))))
os._exit((server.recv(1) or b"\\xff")[0])
"""


@contextmanager
def serving():
    """Yield the path of the stand-in for `python`."""
    if sys.platform != "linux":  # on macOS, the system's libraries do not survive a fork
        yield sys.executable
        return
    one_thread = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")
    with tempfile.TemporaryDirectory() as folder, socket.socket(socket.AF_UNIX) as listener:
        address, client = f"{folder}/socket", Path(folder, "python")
        client.write_text(CLIENT.format(python=os.path.realpath(sys.executable), address=address))
        client.chmod(0o700)
        listener.bind(address)
        listener.listen()
        command = [sys.executable, "-P", __file__, str(listener.fileno())]
        server = subprocess.Popen(
            command, pass_fds=[listener.fileno()], env=os.environ | one_thread
        )
        listener.close()  # so that clients fail, and do not wait, if the server dies
        try:
            yield str(client)
        finally:
            server.kill()
            server.wait()


def _warm_up():
    for name in LIBRARIES:
        import_module(name)
    from matplotlib.figure import Figure

    figure = Figure()
    figure.text(0, 0, r"$\tau^2$")
    for kind in ("png", "pdf"):
        figure.savefig(io.BytesIO(), format=kind)
    sys.modules["snakemake.cli"].get_argument_parser()  # which finds the plugins
    gc.freeze()


def _run(arguments):
    """As `python [-P] -m MODULE ...` or `python [-P] SCRIPT ...` would."""
    if arguments[0] == "-P":
        arguments = arguments[1:]
    elif arguments[0] == "-m":
        sys.path.insert(0, str(Path.cwd()))
    else:
        sys.path.insert(0, str(Path(arguments[0]).parent))
    if arguments[0] == "-m":
        sys.argv = arguments[1:]
        runpy.run_module(arguments[1], run_name="__main__", alter_sys=True)
    else:
        sys.argv = arguments
        runpy.run_path(arguments[0], run_name="__main__")


def _serve(connection):
    """Take on the client's surroundings, run its command, and give the exit status."""
    _, streams, _, _ = socket.recv_fds(connection, 1, 3)
    (sys.executable, *arguments), folder, environment = marshal.load(connection.makefile("rb"))
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)
    sys.stdout, sys.stderr = (os.fdopen(number, "w", 1, closefd=False) for number in (1, 2))
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.path[:0] = filter(None, environment.get("PYTHONPATH", "").split(os.pathsep))
    invalidate_caches()
    try:
        _run(arguments)
    except SystemExit as stop:
        if isinstance(stop.code, int | None):
            return stop.code or 0
        print(stop.code, file=sys.stderr)
        return 1
    except BaseException:
        traceback.print_exc()
        return 1
    return 0


def main(listener):
    _warm_up()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # leave no zombies
    while True:
        connection, _ = listener.accept()
        if os.fork() == 0:
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            status = _serve(connection)
            atexit._run_exitfuncs()
            sys.stdout.flush()
            sys.stderr.flush()
            connection.send(bytes([status]))
            os._exit(status)
        connection.close()


if __name__ == "__main__":
    main(socket.socket(fileno=int(sys.argv[1])))
