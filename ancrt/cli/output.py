"""What commands print. Results go to standard output, and everything else to standard error."""

import json
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

# Without markup, a device or file called "[red]" is printed as it is.
results = Console(markup=False, highlight=False, emoji=False)
messages = Console(stderr=True, markup=False, highlight=False, emoji=False)


def say(text: str, style: str | None = None) -> None:
    messages.print(text, style=style, soft_wrap=True)


def print_json(result: dict[str, Any]) -> None:
    """One line. What is not finite becomes null."""
    print(json.dumps(_finite(result), allow_nan=False), flush=True)


def _finite(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float | None], None]]:
    """`report(stage, fraction or None)`: a bar in a terminal, and elsewhere a line per stage."""
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    latest = ""
    with Progress(
        *columns,
        console=messages,
        transient=True,
        disable=not messages.is_terminal,
        redirect_stdout=False,
    ) as bar:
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
