import csv
import json
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from scipy import io

from ancrt.devices.virtual.room import window_room
from ancrt.rig.files.calibration_file import calibration_from_paths, save_calibration
from ancrt.simulation import figures, paper
from ancrt.simulation.api import make_scenario
from ancrt.simulation.paper import experiments

SMALL = "--nodes 2 --seconds 3 --sample-rate 4000 --taps 64"


def in_a_process(code, *arguments):
    return subprocess.run(
        [sys.executable, "-c", code, *arguments],
        capture_output=True,
        text=True,
        cwd=Path(__file__).parents[2],
        check=True,
    )


def test_simulate_prints_one_line_of_json_and_nothing_else():
    arguments = f"simulate --json {SMALL}".split()
    done = in_a_process("from ancrt.cli.main import main; main()", *arguments)
    (line,) = done.stdout.splitlines()
    result = json.loads(line)
    assert len(result["anse_db"]) == 3 and result["anse_db"][-1] < -10
    assert [type(count) for count in result["center_updates"]] == [int, int]
    assert result["diverged"] is False
    assert "Simulating" in done.stderr


def test_the_commands_load_without_the_heavy_libraries():
    loaded = in_a_process("import sys, ancrt.cli.main; print(*sys.modules)").stdout.split()
    assert not {"numpy", "numba", "scipy", "matplotlib", "pydantic"} & set(loaded)


def test_diverging_is_a_result(command):
    line = f"simulate {SMALL} --algorithm Decentralized --strict --mu 100"
    done = command(line, "--json")
    assert (done.status, done.json["diverged"], len(done.json["anse_db"])) == (0, True, 3)
    assert "diverged" in command(line).out


def test_settings_reach_each_node(command):
    result = command(f"simulate {SMALL} --json --strict --mu 1e-4 --alpha 2,3 --period 5").json
    assert result["mu"] == pytest.approx([1e-4, 1e-4])
    assert (result["alpha"], result["center_updates"]) == ([2, 3], [0, 0])


def test_the_seed_decides_the_signals(command):
    first, again, other = (command(f"simulate {SMALL} --json --seed {n}").json for n in (1, 1, 2))
    assert first == again != other


def test_files_are_read_as_told_and_described(command):
    room = window_room(2, sample_rate=4000)
    io.savemat("rig.mat", {"a": room.primary[:, 0].T, "b": room.secondary.transpose(2, 1, 0)})
    files = "--primary rig.mat --primary-variable a --secondary rig.mat --secondary-variable b"
    done = command(f"simulate {SMALL} --json {files} --secondary-axes tap,speaker,mic")
    assert done.json["anse_db"] == pytest.approx(
        command(f"simulate {SMALL} --json").json["anse_db"]
    )
    assert "Read 'a'" in done.err and "Read 'b'" in done.err


def test_a_time_column_alone_is_no_noise(command):
    Path("noise.csv").write_text("time,pressure\n" + "".join(f"{n / 4000},\n" for n in range(99)))
    done = command(f"simulate {SMALL} --noise noise.csv")
    assert done.status == 2 and "time axis" in done.err


def test_a_damaged_first_tap_is_no_heading(command):
    Path("primary.csv").write_text("mic1,mic2\nabout 0.5,0.25\n" + "0.5,-0.1\n-0.2,0.3\n" * 9)
    done = command(f"simulate {SMALL} --primary primary.csv")
    assert done.status == 2 and "line 2" in done.err


def test_a_recording_and_a_calibration_are_enough(command, record):
    take = record()
    save_calibration(calibration_from_paths(take.room.secondary, 4000, take.delay), "rig.npz")
    np.save("primary.npy", take.room.primary)
    line = f"simulate {SMALL} --json --secondary rig.npz"
    estimated = command(line, "--recording", take.path).json["final_db"]
    known = command(line, "--noise", take.path, "--primary", "primary.npy").json["final_db"]
    assert estimated == pytest.approx(known, abs=0.3) and known < -1


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("simulate --algorithm centralised", "Did you mean centralized?"),
        ("simulate --mu nan", "--mu"),
        ("simulate --mu 0", "mu"),
        ("simulate --alpha -1", "--alpha"),
        ("simulate --alpha 1,2", "each of 6 nodes"),
        ("simulate --mu 0.1 --alpha 20", "under 1"),
        ("simulate --seconds nan", "seconds"),
        ("simulate --seconds 1e9", "604800"),
        ("simulate --seconds soon", "--seconds"),
        ("simulate --taps 100000", "4096"),
        ("simulate --period inf", "period"),
        ("simulate --latency -1", "latency"),
        ("simulate --reference-snr nan", "reference-snr"),
        ("simulate --seed -1", "seed"),
        ("simulate --nodes 0", "nodes"),
        ("simulate --sources 1000", "sources"),
        ("simulate --sample-rate 0", "sample-rate"),
        ("simulate --model-error nan", "model-error"),
        ("simulate --output-limit 0", "output-limit"),
        ("simulate --noise tones:9000", "8000 Hz"),
        ("simulate --noise tone:300", "tones:300,400"),
        ("simulate --noise off", "silent"),
        ("simulate --primary absent.mat", "absent.mat"),
        ("simulate --center absent.npz", "absent.npz"),
        ("simulate --noise-rate 8000", "describe a file"),
        ("simulate --recording take.wav", "--secondary"),
        ("compare --algorithms leaky,leeky", "Did you mean leaky?"),
        ("compare --sweep-alpha 1,x", "--sweep-alpha"),
        ("compare --sweep-period 0", "period"),
        ("compare --sweep-alpha 1,1000 --mu 0.01", "under 1"),
        ("paper --data .", "PrimaryPath_1x6.mat"),
        ("paper --seconds 0", "seconds"),
    ],
)
def test_bad_input_is_refused_before_any_work(command, line, words):
    done = command(line, "--json")
    assert (done.status, done.out) == (2, "")
    assert words in done.err and "kernels" not in done.err
    assert not list(Path().iterdir())


def test_compare_writes_what_it_prints(command):
    done = command(f"compare {SMALL} --json --algorithms leaky,wcfxlms --sweep --sweep-period 1")
    assert [result["algorithm"] for result in done.json["results"]] == ["leaky", "wcfxlms"]
    assert np.shape(done.json["sweep"]["final_db"]) == (1, 6)
    assert sorted(map(Path, done.json["files"])) == sorted(Path("comparison").iterdir())
    rows = csv.DictReader(Path("comparison/anse.csv").read_text().splitlines())
    written = [float(row["Leaky FxLMS"]) for row in rows]
    assert written == pytest.approx(done.json["results"][0]["anse_db"], abs=0.006)


@pytest.mark.usefixtures("without_drawing")
def test_compare_overwrites_only_when_asked(command):
    earlier = Path("comparison/anse.csv")
    earlier.parent.mkdir()
    earlier.write_text("mine")
    done = command(f"compare {SMALL}")
    assert "Wiener bound" in done.out and Path("comparison-2/anse.png").exists()
    assert command(f"compare {SMALL} -o comparison").status == 2
    assert command(f"compare {SMALL} -o comparison/anse.csv/below").status == 2
    assert earlier.read_text() == "mine"
    assert command(f"compare {SMALL} --algorithms leaky -o comparison --force").status == 0
    assert earlier.read_text().startswith("time_s,Leaky FxLMS")


def test_paper_runs_on_the_virtual_rig_and_says_so(command, monkeypatch):
    drawn, png = [], figures.png

    def draw_the_first(figure):
        """The first two experiments have every kind of curve that the others have."""
        if len(drawn) < 4:
            drawn.append(png(figure))
        return drawn[-1]

    monkeypatch.setattr(figures, "png", draw_the_first)
    monkeypatch.setattr(paper, "make_scenario", partial(make_scenario, nodes=2, sample_rate=4000))
    done = command("paper --seconds 1")
    assert done.status == 0 and "virtual rig" in done.out
    table = [line.split("|")[1:-1] for line in done.out.splitlines() if line.startswith("|")]
    rows = {label.strip(): cells for label, *cells in table}
    assert all(float(cell) < -15 for cell in rows["SB-WCFxLMS, pre-trained"])
    names = {name.strip() for name in rows["algorithm"]}
    assert names == {path.parent.name for path in Path("paper").glob("*/anse.png")}


def test_paper_finds_the_authors_files_in_any_subfolder(tmp_path):
    room, noise = window_room(), np.random.default_rng(0).standard_normal((500, 1))
    folder = tmp_path / "simulation path"
    folder.mkdir()
    io.savemat(folder / "PrimaryPath_1x6.mat", {"Primary_path": 2 * room.primary[:, 0]})
    io.savemat(folder / "SecondaryPath_6x6.mat", {"Secondary_path": 3 * room.secondary})
    io.savemat(tmp_path / "compressor_16kHz.mat", {"yr": noise})
    planned, notes = experiments(tmp_path, 60)
    compressor = next(one for one in planned if one.name == "compressor-separate")
    assert np.array_equal(compressor.scenario.room.secondary, 3 * room.secondary)
    assert compressor.scenario.noise == pytest.approx(noise.T)
    assert compressor.controllers["SB-WCFxLMS"].alpha == 100
    assert "authors' measured" in notes[0]
