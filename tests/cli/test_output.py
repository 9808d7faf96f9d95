import io
import sys

from ancrt.cli import output


def test_symbols_are_spelled_out_on_a_pipe_that_has_none(monkeypatch):
    pipe = io.TextIOWrapper(io.BytesIO(), "cp1252", newline="")
    monkeypatch.setattr(sys, "stdout", pipe)
    monkeypatch.setattr(sys, "stderr", None)
    output.prepare_streams()
    print("Step size μ, α × 2, −20 dB, Büro 窓", flush=True)
    assert pipe.buffer.getvalue().decode("cp1252") == (
        "Step size mu, alpha x 2, -20 dB, Büro \\u7a93\n"
    )
