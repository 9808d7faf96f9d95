import re
import tomllib
from pathlib import Path

import pytest

from ancrt.errors import InputError
from ancrt.rig.files.rig_check import REPEATED, TABLES
from ancrt.rig.files.rig_file import load_rig, revise, save_rig
from ancrt.rig.rig import Audio, Control, Monitor, Node, Rig, Virtual

FIXTURES = Path(__file__).parent.resolve() / "fixtures"
FULL = (FIXTURES / "rig-1.toml").read_text(encoding="utf-8")
SMALL = """format = 1
[audio]
device = "virtual"
[control]
taps = 64
[[node]]
reference = 1
error = 2
speaker = 1
"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "rig.toml"


def loaded(path, text):
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_rig(path)


def test_a_file_of_format_1_opens_whole():
    assert load_rig(FIXTURES / "rig-1.toml") == Rig(
        audio=Audio(
            device="Studio card",
            output_device="Speakers",
            host_api="ALSA",
            sample_rate=48000,
            buffer_size=96,
            exclusive=False,
        ),
        control=Control(
            algorithm="wcfxlms",
            sample_rate=8000,
            taps=128,
            model_taps=64,
            mu=0.001,
            alpha=2.5,
            period=0.5,
            center=str(FIXTURES / "center-1.npz"),
            output_limit=0.25,
            probe_level=0.1,
            strict=True,
        ),
        nodes=(
            Node(
                reference=1,
                error=3,
                speaker=1,
                name="Küche",
                mu="auto",
                alpha=4,
                period=2,
                full_scale_spl=114,
            ),
            Node(reference=1, error=4, speaker=2),
        ),
        virtual=Virtual(
            noise="tones:300,400",
            level_db=-24,
            latency=16,
            feedback=0.1,
            sources=2,
            primary=str(FIXTURES / "paths" / "primary.mat"),
            secondary=str(FIXTURES / "calibration-1.npz"),
            seed=7,
            realtime=False,
        ),
    )


def test_the_keys_for_following_open_whole():
    assert load_rig(FIXTURES / "rig-1-window.toml") == Rig(
        audio=Audio(device="virtual"),
        control=Control(center="following", references="all", low_hz=80, high_hz=900),
        nodes=(Node(reference=1, error=2, speaker=1),),
        monitors=(Monitor(input=3, name="Sofa", weight=2.5, full_scale_spl=120),),
        virtual=Virtual(
            reverberation=0.25,
            scene="places",
            primary_variable="room.P",
            primary_axes="tap,mic",
            primary_rate=48000,
            primary_lead_in_ms=0,
            secondary_variable="room.S",
            secondary_axes="tap,mic,speaker",
            secondary_rate=44100,
            secondary_lead_in_ms=1000,
        ),
    )


def test_the_keys_for_a_seat_open_whole():
    assert load_rig(FIXTURES / "rig-1-seat.toml") == Rig(
        audio=Audio(device="virtual"),
        control=Control(taps="auto", center=str(FIXTURES / "center-3.npz"), probing=False),
        nodes=(
            Node(reference=1, error=3, speaker=1, weight=0),
            Node(error=4, speaker=2, weight=0.5),
        ),
        monitors=(Monitor(input=5, weight=1, virtual=True),) * 2,
        virtual=Virtual(room="seat", scene="fan", distortion=0.03),
    )


def test_a_seat_with_a_snorer_opens():
    assert load_rig(FIXTURES / "rig-1-snorer.toml").virtual == Virtual(room="seat", scene="snore")


@pytest.mark.parametrize("name", TABLES)
def test_every_key_is_in_a_fixture(name):
    keys = set()
    for fixture in FIXTURES.glob("rig-*.toml"):
        found = tomllib.loads(fixture.read_text(encoding="utf-8")).get(name, [])
        keys.update(*found if name in REPEATED else [found])
    assert keys == set(TABLES[name].model_fields)


def test_keys_that_are_left_out_keep_their_released_meaning(path):
    rig = loaded(path, SMALL.replace("taps = 64", "") + "[[monitor]]\ninput = 3\n")
    assert (rig.control.taps, rig.control.center, rig.control.probing) == (512, "pretrained", True)
    assert (rig.weights, rig.virtual_monitors) == ((1, 0), ())
    assert (rig.virtual.room, rig.virtual.distortion) == ("window", 0)


def test_a_seat_can_be_saved_anew_or_over_a_rig_with_references(path):
    seat = load_rig(FIXTURES / "rig-1-seat.toml")
    for before in ("", FULL):
        path.write_text(before, encoding="utf-8")
        save_rig(seat, path)
        assert load_rig(path) == seat


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"auto"', '"long"', 'taps = "long".*or "auto"'),
        ("reference = 1", "reference = 0", "no reference microphone, leave the line out"),
        ("reference = 1", 'reference = "none"', "no reference microphone, leave the line out"),
        ("weight = 0.5", "weight = -1", "weight = -1 in node 2"),
        ("weight = ", "weight = 0 # ", "every weight is 0"),
        ("virtual = true\n\n[[", "[[", "input 5 of monitor 2 is in use"),
        ("input = 5", "input = 4", "input 4 of monitor 1 is in use"),
        ('"fan"', '"places"', "the seat has no scene 'places'; use one of hum"),
        ('room = "seat"', "", "the window has no scene 'fan'.*another room"),
        ('room = "seat"', 'room = "seat"\nsecondary = "s.mat"', "the seat has paths of its own"),
        ("0.03", "3", "distortion = 3.*0.3"),
    ],
)
def test_a_mistake_at_a_seat_is_named(path, old, new, message):
    text = (FIXTURES / "rig-1-seat.toml").read_text(encoding="utf-8")
    with pytest.raises(InputError, match=message):
        loaded(path, text.replace(old, new))


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends_do_not_matter(path, encoding, newline):
    assert loaded(path, FULL.replace("\n", newline).encode(encoding)) == loaded(path, FULL)


def test_a_legacy_code_page_matters_only_in_values(path):
    assert loaded(path, f"# Küche\n{SMALL}".encode("cp1252")) == loaded(path, SMALL)
    with pytest.raises(InputError, match="UTF-8"):
        loaded(path, FULL.encode("cp1252"))


def test_no_break_spaces_do_not_matter(path):
    assert loaded(path, SMALL.replace(" ", "\xa0")) == loaded(path, SMALL)


def test_letter_case_does_not_matter(path):
    words = 'algorithm = "leaky"\nmu = "auto"\ncenter = "zero"\nstrict = true'
    text = SMALL.replace("taps = 64", words) + '[virtual]\nnoise = "band:200-600"\n'
    assert loaded(path, text.upper()) == loaded(path, text)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("taps", "tpas", r"'tpas' in \[control\]. Did you mean 'taps'"),
        ("speaker", "speeker", "'speeker' in node 1. Did you mean 'speaker'"),
        ("[[node]]", "[[nodes]]", "Did you mean 'node'"),
        ("[[node]]", "[node]", "double brackets"),
        ("[control]\n", "", r"Move it under \[control\]"),
        ("taps = 64", 'algorithm = "leeky"', "did you mean 'leaky'"),
        ("taps = 64", 'center = "pretraned"', "Did you mean 'pretrained'"),
        ("taps = 64", 'mu = "fast"', 'mu = "fast".*number, or "auto"'),
        ("taps = 64", "mu = nan", "finite"),
        ("taps = 64", "mu = true", "true or false"),
        ("taps = 64", "taps = 64\nTaps = 32", "two letter cases"),
        ("taps = 64", "taps = 99999", "4096"),
        ("taps = 64", "period = 0,5", "line 5.*period = 0,5"),
        ("taps = 64", r'center = "C:\Users\c.npz"', "single quotes"),
        ("taps = 64", r'center = "saved\new.npz"', "backslash.*single quotes"),
        ("error = 2", "error = true", "node 1"),
        ("error = 2", "error = 1", "both a reference and the error"),
        ("error = 2", "", "node 1 has no error"),
        ("format = 1", "format = 2\nnovelty = 1", "Upgrade"),
        ("format = 1", "format = true", "Write format = 1"),
        ('[audio]\ndevice = "virtual"', "", r"\[audio\] is missing"),
        ('[audio]\ndevice = "virtual"', "audio = 3", "not one table"),
    ],
)
def test_a_mistake_gets_one_message(path, old, new, message):
    with pytest.raises(InputError, match=message) as caught:
        loaded(path, SMALL.replace(old, new))
    assert str(caught.value).count(str(path)) == 1


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"", "empty"), (b"PK\3\4\0\0" + b"x" * 99, "not text"), (b"#" * (2 << 20), "limit")],
    ids=["empty", "binary", "huge"],
)
def test_another_kind_of_file_is_refused(path, content, message):
    with pytest.raises(InputError, match=message):
        loaded(path, content)


def test_a_new_file_explains_every_key(path):
    save_rig(Rig.default(), path)
    assert load_rig(path) == Rig.default()
    text = path.read_text(encoding="utf-8")
    for table in (Audio, Control, Node, Virtual):
        for key in table.model_fields:
            assert re.search(rf"^(# )?{key} = .+ # \S", text, re.MULTILINE), key
    assert loaded(path, re.sub(r"(?m)^# (\w+ = )", r"\1", text)).audio.buffer_size == 64


def test_saving_changes_only_what_changed(path):
    text = FULL.replace("taps = 128", "Taps = 128").replace("\n", "\r\n")
    rig = loaded(path, text)
    save_rig(revise(rig, control={"taps": 256}, audio={"host_api": None}), path)
    expected = text.replace("128", "256").replace('host_api = "ALSA"\r\n', "")
    assert path.read_bytes().decode() == expected


def test_a_remaining_node_keeps_its_comment(path):
    rig = loaded(path, FULL)
    save_rig(revise(rig, nodes=rig.nodes[1:]), path)
    assert load_rig(path).nodes == rig.nodes[1:]
    assert b"speaker = 2         # by the window" in path.read_bytes()


@pytest.mark.parametrize(
    "text",
    [
        SMALL,
        SMALL.upper(),
        SMALL.replace("taps", "tpas"),
        SMALL.replace("[[node]]", "[node]"),
        SMALL + "[virtual]\n[[node]]\nreference = 1\nerror = 3\nspeaker = 2\n",
        'audio.device = "x"\nnode = [{reference = 1, error = 2, speaker = 1}]',
    ],
)
@pytest.mark.parametrize("nodes", [1, 3])
def test_any_layout_takes_any_rig(path, text, nodes):
    path.write_text(f"# Mine\n{text}")
    rig = revise(load_rig(FIXTURES / "rig-1.toml"), nodes=Rig.default("x", nodes).nodes)
    save_rig(rig, path)
    assert load_rig(path) == rig
    assert "# Mine" in path.read_text()


def test_a_broken_file_is_replaced_and_a_newer_one_is_not(path):
    path.write_text("[[")
    save_rig(Rig.default(), path)
    assert load_rig(path) == Rig.default()
    path.write_text("format = 2")
    with pytest.raises(InputError, match="format 2"):
        save_rig(Rig.default(), path)


def test_file_names_survive_saving_elsewhere(tmp_path, path, monkeypatch):
    rig = loaded(path, FULL.replace("tones:300,400", "./machine"))
    (tmp_path / "other").mkdir()
    monkeypatch.chdir(tmp_path / "other")
    for name in ("copy.toml", "../copy.toml"):
        save_rig(rig, name)
        assert load_rig(name) == rig
    assert b'"paths/primary.mat"' in (tmp_path / "copy.toml").read_bytes()


def test_revise_checks_its_result():
    rig = revise(
        Rig.default(), virtual={"seed": 3}, nodes=[{"reference": 1, "error": 2, "speaker": 1}]
    )
    assert (rig.virtual.seed, len(rig.nodes), rig.control) == (3, 1, Control())
    with pytest.raises(InputError, match=r"taps = 0 in \[control\]"):
        revise(rig, control={"taps": 0})
    with pytest.raises(InputError, match="period = -1 in node 1"):
        revise(rig, nodes=[rig.nodes[0].model_copy(update={"period": -1})])
    with pytest.raises(InputError, match="1 to 64 nodes"):
        revise(rig, nodes=[])
