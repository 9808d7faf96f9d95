"""What commands print. Results go to standard output, and everything else to standard error."""

import codecs
import json
import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

# Without markup, a device or file called "[red]" is printed as it is.
results = Console(markup=False, highlight=False, emoji=False)
messages = Console(stderr=True, markup=False, highlight=False, emoji=False)

_SPELLED = {"μ": "mu", "µ": "u", "α": "alpha", "λ": "lambda", "Δ": "delta", "σ": "sigma"}
_SPELLED |= {"−": "-", "–": "-", "×": "x", "±": "+/-", "≈": "~", "≤": "<=", "≥": ">="}
_SPELLED |= {"…": "...", "→": "->", "∞": "inf", "²": "^2", "°": " deg", "·": "*"}


def prepare_streams() -> None:
    """Spell out symbols such as μ on a stream that is not UTF-8, as a pipe on Windows is not."""
    for stream in (sys.stdout, sys.stderr):
        if not hasattr(stream, "reconfigure"):
            continue
        encoding = codecs.lookup(stream.encoding).name
        if encoding.startswith("utf"):
            stream.reconfigure(errors="replace")
        else:
            codecs.register_error(f"spell-{encoding}", partial(_spell, encoding))
            stream.reconfigure(encoding="ascii", errors=f"spell-{encoding}")


def _spell(encoding: str, error: Any) -> tuple[bytes, int]:
    """Spell out symbols, and keep other letters in the stream's own encoding where it has them."""
    text = "".join(_SPELLED.get(one, one) for one in error.object[error.start : error.end])
    return text.encode(encoding, "backslashreplace"), error.end


def say(text: str, style: str | None = None) -> None:
    """Print a message on standard error."""
    messages.print(text, style=style, soft_wrap=True)


def print_json(result: dict[str, Any]) -> None:
    """Print a result as one line of JSON. What is not finite becomes null."""
    print(json.dumps(_json_ready(result), allow_nan=False), flush=True)


def _json_ready(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _json_ready(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_json_ready(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float | None], None]]:
    """Give `report(stage, fraction or None)`, which shows a bar, or a line per stage on a pipe."""
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    latest = ""
    with Progress(
        *columns,
        console=messages,
        transient=True,
        disable=not messages.is_terminal,
        redirect_stdout=False,
    ) as bar:
        # Rich cannot take a total away again, so a stage of unknown length has a bar of its own.
        tasks = {True: bar.add_task("", total=None, visible=False)}
        tasks[False] = bar.add_task("", total=1, visible=False)

        def report(stage: str, fraction: float | None) -> None:
            nonlocal latest
            if stage != latest and not messages.is_terminal:
                say(stage)
            latest = stage
            for unknown, task in tasks.items():
                shown = unknown == (fraction is None)
                bar.update(task, description=stage, completed=fraction or 0, visible=shown)

        yield report
