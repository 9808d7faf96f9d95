"""Switch each of the guard's rules off in turn, and name the first test that fails without it.

python -m benchmarks.ablation [PART OF A RULE'S NAME ...]

A rule is switched off by replacing a piece of its source as that is imported. No file is changed.
"""

import importlib.machinery
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

ENGINE, SEAT = "tests/engine/test_guard.py", "tests/session/test_seat.py"
FAULTS, RULES = "tests/session/test_faults.py", "tests/session/test_rules.py"
CONTROL = "tests/control/test_defaults.py"
BOTH = f"{ENGINE} {SEAT}"
SWITCHES = {
    "the share": ("watch", "level * guard.survey.own", "level", SEAT),
    "the fitted gain": ("share", "GAIN_MARGIN = 2.0", "GAIN_MARGIN = 0.0", BOTH),
    "unfamiliar sounds": ("watch", "if not _is_familiar(engine):", "if False:", ENGINE),
    "familiar by a trial": ("trial", "elif off_level > 2 * LOUDER", "elif False", SEAT),
    "familiar by falling": ("watch", "if CLEARLY * guard.power <", "if False and 0 <", SEAT),
    "others are noticed": ("watch", "if strange and", "if False and", BOTH),
    "doubt of the baseline": ("watch", "DOUBT_SECONDS = 0.6", "DOUBT_SECONDS = 1e9", ENGINE),
    "dead microphones": ("watch", "DEAD_SECONDS = 0.1", "DEAD_SECONDS = 1e9", ENGINE),
    "coming in slowly": ("watch", "engine.guard.account >= account.TRIPS_AT", "False", ENGINE),
    "guarded probes": ("watch", " or engine.probe_is_guarded", "", FAULTS),
    "the echo": ("trial", "guard.slow_level - guard.echo", "guard.slow_level", ENGINE),
    "the long look": ("trial", "LONGEST_SECONDS = 1.0", "LONGEST_SECONDS = 0.0", BOTH),
    "waiting for a run-up": ("trial", "if clear and guard.level >", "if False and 0 >", BOTH),
    "the setback": ("trial", "guard.ramp_db - SETBACK_DB", "guard.ramp_db", ENGINE),
    "probation": ("trial", "PROBATION_SECONDS = 1.5", "PROBATION_SECONDS = 0.0", BOTH),
    "the allowance": ("trial", "return heard if", "return 1.0 if", BOTH),
    "a confirmed rise": ("trial", "confirmed = agrees and", "confirmed = False and", BOTH),
    "doubtful strikes": ("trial", "certain = guard.own", "certain = True or guard.own", ENGINE),
    "the leak": ("account", "- calm_seconds / CALM_SECONDS", "", ENGINE),
    "trust in the references": (
        "baseline",
        "min(guard.reference, max",
        "max(guard.reference, max",
        ENGINE,
    ),
    "no trust at the limiter": ("baseline", " * (limiter_gain(engine) >= 1)", "", ENGINE),
    "one loud microphone": ("baseline", "ONE_MICROPHONE = 2.8", "ONE_MICROPHONE = 1e9", ENGINE),
    "a mended microphone": ("baseline", "DEAF = 0.01", "DEAF = 0.0", ENGINE),
    "internal strain": ("baseline", ") / NOISE_MARGIN", ") * 0", SEAT),
    "the model lowers the baseline": (
        "baseline",
        "if sounding and noise",
        "if False and noise",
        SEAT,
    ),
    "the audit": ("audit", "PATIENCE_DB = 0.6", "PATIENCE_DB = 1e9", CONTROL),
    "strain with references": (
        "symptoms",
        "STRAIN_SLICES = 2.5, 3",
        "STRAIN_SLICES = 1e9, 3",
        SEAT,
    ),
    "futile filters": ("symptoms", "FUTILE_SOUND = 1.05", "FUTILE_SOUND = 1e9", SEAT),
    "unsteady seconds": ("symptoms", "UNSTEADY_DB = 1.2", "UNSTEADY_DB = 1e9", RULES),
    "a probe after a strike": ("rules", "CLEAR_STRIKE = 1.05", "CLEAR_STRIKE = 1e9", RULES),
    "back-off": ("schedule", "MOST_DOUBLINGS = 6", "MOST_DOUBLINGS = 0", RULES),
}
"""For each rule: its module, a piece of the source, what takes its place, and the tests to run."""


def pytest_load_initial_conftests():
    """Apply a switch. pytest calls this in a run that has this module as a plugin."""
    module, old, new, _ = SWITCHES[os.environ["ANCRT_SWITCHED_OFF"]]
    loader = importlib.machinery.SourceFileLoader
    get_code = loader.get_code

    def switched_code(self, name):
        if not (name.startswith("ancrt.") and name.endswith(f".{module}")):
            return get_code(self, name)
        source = self.get_source(name)
        assert old in source, f"{name} no longer has {old!r}"
        return compile(source.replace(old, new), self.path, "exec")

    loader.get_code = switched_code
    from ancrt.realtime.engine import allocation, block

    if module not in ("symptoms", "rules", "schedule"):  # The cache has the guard as it is.
        import numba

        ending = numba.cfunc("void(int64)", error_model="numpy", _nrt=False)(block.end_tick)
        allocation.entry_point = lambda *_: ending


def first_failure(rule):
    command = [sys.executable, "-m", "pytest", "-xq", "-p", "benchmarks.ablation", "--tb=no"]
    environment = {**os.environ, "ANCRT_SWITCHED_OFF": rule, "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(
        [*command, *SWITCHES[rule][3].split()], env=environment, capture_output=True, text=True
    )
    if failed := re.search(r"^FAILED \S+::(\w+)", done.stdout, re.MULTILINE):
        return failed[1]
    return "**none**" if done.returncode == 0 else f"could not run: {done.stderr[-200:]}"


if __name__ == "__main__":
    rules = [rule for rule in SWITCHES if any(part in rule for part in sys.argv[1:] or [""])]
    print("| rule | the test that fails without it |\n| --- | --- |")
    with ThreadPoolExecutor(2) as runs:
        for rule, test in zip(rules, runs.map(first_failure, rules), strict=True):
            print(f"| {rule} | {test} |", flush=True)
