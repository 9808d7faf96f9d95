import signal
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from io import StringIO

import pytest

from ancrt.cli.main import main


@pytest.fixture(scope="module")
def command(tmp_path_factory):
    """Runs a command in the module's folder, and in a process of its own if `apart`."""
    folder = tmp_path_factory.mktemp("commands")

    def in_a_process(arguments, prelude):
        code = f"{prelude}\nfrom ancrt.cli.main import main; main()"
        command = [sys.executable, "-c", code, *arguments]
        return subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8")

    def here(arguments):
        with (
            pytest.MonkeyPatch.context() as patch,
            redirect_stdout(StringIO()) as out,
            redirect_stderr(StringIO()) as err,
            pytest.raises(SystemExit) as ending,
        ):
            patch.chdir(folder)
            patch.setattr(sys, "argv", ["ancrt", *arguments])
            patch.setattr(signal, "signal", lambda *_: None)
            patch.setattr("ancrt.devices.backends.process.start_early", lambda: None)
            main()
        status = ending.value.code
        return subprocess.CompletedProcess(arguments, status, out.getvalue(), err.getvalue())

    def run(*arguments, status=0, apart=False, prelude=""):
        done = in_a_process(arguments, prelude) if apart else here(arguments)
        assert done.returncode == status, done.stderr
        assert "Traceback" not in done.stderr
        return done

    run.folder = folder
    return run
