"""Scenario files as people write them: read like the clean file, or refused with place and mend."""

import codecs
import io
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest
import yaml
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from intersection_pdip.cli.main import main
from intersection_pdip.scenario import ScenarioError, bundled, limits, load_scenario
from intersection_pdip.scenario.editor_schema import json_schema

ROOT = Path(__file__).parents[2]
SHIPPED = sorted([*ROOT.glob("config/*.yaml"), *ROOT.glob("test/reference/*.yaml")])
CLEAN = """\
# Kreuzung Süd, 90° – a comment
horizon: {steps: 40, dt: 0.2}
intersection:
  layout: four_way
  lane_width: 3.5
vehicles:
- {id: w1, type: car, from: west, position: -60.5, speed: 12}
- {id: w2, type: car, from: west, position: -80, speed: 12}
- {id: Süd, type: truck, from: south, position: -70, speed: 10}
order: [w1, Süd, w2]
"""


def edited(old, new):
    assert old in CLEAN
    return CLEAN.replace(old, new)


@pytest.fixture
def save(tmp_path):
    def write(content):
        path = tmp_path / "case.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return str(path)

    return write


@pytest.fixture
def refusal(save, capsys):
    """Run `check` on bad content, and return its one message from after the file's name."""

    def check(content):
        path = save(content)
        assert main(["check", path]) == 2
        out, err = capsys.readouterr()
        assert out == ""
        assert len(err.splitlines()) == 1
        assert len(err) < 500
        assert path in err
        return err.partition(path)[2]

    return check


SAME = {
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf-16 without mark": CLEAN.encode("utf-16-le"),
    "utf-16 big-endian without mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows-1252": CLEAN.encode("cp1252"),
    "declared code page": ("# coding: mac_roman\n" + CLEAN).encode("mac_roman"),
    "one line from another editor": b"# caf\xe9\n" + CLEAN.encode(),
    "crlf": edited("\n", "\r\n"),
    "cr": edited("\n", "\r"),
    "ctrl-z": CLEAN + "\x1a",
    "no-break spaces": edited("  la", "\xa0\xa0la"),
    "decomposed accent": edited("id: Süd", "id: Su\u0308d"),
    "West": edited("from: west", "from: West"),
    "TRUCK": edited("truck", "TRUCK"),
    "Four-Way": edited("four_way", "Four-Way"),
    "2e-1": edited("0.2", "2e-1"),
    "4e1 steps": edited("steps: 40", "steps: 4e1"),
    "leading zero is not octal": edited("steps: 40", "steps: 040"),
    "quoted number": edited("3.5", "' 3.5'"),
    "minus sign": edited("-80", "\N{MINUS SIGN}80"),
    "no space after a comma": edited(", ", ","),
    "empty section": CLEAN + "network:\n  # loss: 0.2\n",
    "document markers": "---\n" + CLEAN + "---\n",
    "merge key": edited("- {id: w1", "- &w {id: w1").replace(
        "{id: w2, type: car, from: west, position: -80, speed: 12}",
        "{<<: *w, id: w2, position: -80}",
    ),
    "json": json.dumps(yaml.safe_load(CLEAN), separators=(",", ":")),
    "json with tabs": json.dumps({"$schema": "x"} | yaml.safe_load(CLEAN), indent="\t"),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_gives_the_clean_files_result(save, content):
    clean, other = load_scenario(save(CLEAN)), load_scenario(save(content))
    assert other.horizon == clean.horizon
    assert other.order == ("w1", "Süd", "w2")
    assert other.movements == clean.movements
    assert other.junction.lane_width == 3.5
    assert [(v.id, v.type, v.route.id, v.position, v.speed) for v in other.vehicles] == [
        (v.id, v.type, v.route.id, v.position, v.speed) for v in clean.vehicles
    ]


@pytest.mark.parametrize(
    "name",
    ["7", "007", "1.10", "1e3", "0x1F", "no", "12:30", "2024-01-02", "car #1", "a/b", "=1+1"],
)
def test_ids_stay_as_written(save, name):
    written = f"'{name}'" if "#" in name else name
    text = edited("w1", written) + f"faults:\n- time: 1\n  crash: {written}\n"
    scenario = load_scenario(save(text))
    assert scenario.vehicles[0].id == scenario.order[0] == scenario.faults[0].node == name


def test_json_escapes_beyond_the_basic_plane(save):
    text = json.dumps(yaml.safe_load(edited("w1", "\N{AUTOMOBILE}")))
    assert load_scenario(save(text)).vehicles[0].id == "\N{AUTOMOBILE}"


def test_a_guessed_code_page_is_reported_only_where_it_matters(save, caplog):
    load_scenario(
        save("# 交差点、「東」\n".encode("shift_jis") + edited("ü", "u").encode("cp1252"))
    )
    assert not caplog.text
    load_scenario(save(CLEAN.encode("cp1252")))
    assert "Windows-1252" in caplog.text
    assert "Süd" in caplog.text


BAD = {
    "misspelt key": (
        edited("lane_width", "lane_widht"),
        ":5: intersection.lane_widht",
        "'lane_width'?",
    ),
    "misspelt required key": (
        edited("position: -80", "postion: -80"),
        ":8: vehicles[1].postion",
        "'position'?",
    ),
    "misspelt section": (edited("vehicles:", "vehicle:"), ":6: vehicle:", "'vehicles'?"),
    "misspelt empty section": (CLEAN + "netwrok:\n", ":11: netwrok", "'network'?"),
    "misspelt parameter": (
        CLEAN + "vehicle_types:\n  van:\n    mas: 3\n",
        ":13: vehicle_types.van.mas",
        "'mass'?",
    ),
    "misspelt choice": (CLEAN + "solver: {rear_end: dence}", ":11: solver.rear_end", "'dense'?"),
    "misspelt lane": (edited("south", "suoth"), ":9: vehicles[2].from", "'south'?"),
    "missing key": (edited(", speed: 10", ""), ":9: vehicles[2].speed", "add it"),
    "repeated key": (CLEAN + "horizon: {}\n", ":11: horizon", "first on line 2; keep one"),
    "repeated inner key": (
        edited("speed: 10", "speed: 10, speed: 9"),
        ":9: vehicles[2].speed",
        "keep one",
    ),
    "repeated json key": (
        '{"intersection": {},\n"intersection": {}}',
        ":2: intersection",
        "keep one",
    ),
    "decimal comma": (edited("3.5", "3,5"), ":5: intersection.lane_width", "write 3.5"),
    "decimal comma in braces": (
        edited("-60.5", "-60,5"),
        ":7: vehicles[0].position",
        "write -60.5",
    ),
    "decimal comma at a brace": (edited("0.2", "0,2"), ":2: horizon.dt", "write 0.2"),
    "thousands": (
        CLEAN + "vehicle_types: {van: {mass: 2,800}}",
        ":11: vehicle_types.van.mass",
        "thousands",
    ),
    "yaml nan": (edited("-80", ".nan"), ":8: vehicles[1].position", "finite"),
    "NaN": (edited("0.2", "NaN"), ":2: horizon.dt", "finite"),
    "overflow": (edited("-80", "-1e999"), ":8: vehicles[1].position", "finite"),
    "unit": (edited("speed: 10", "speed: 36 km/h"), ":9: vehicles[2].speed", "without the unit"),
    "empty value": (edited(" 3.5", ""), ":5: intersection.lane_width", "write one"),
    "repeated id": (edited("id: w2", "id: w1"), ":8: vehicles[1].id", "vehicles[0]; give each"),
    "overlap": (edited("-80", "-64"), ":8: vehicles[1].position", "at least 4.8 m"),
    "order skips": (edited(", w2]", "]"), ":10: order", "skips 'w2'; list every"),
    "order overtakes": (
        edited("[w1, Süd, w2]", "\n- w2\n- w1\n- Süd"),
        ":11: order[0]",
        "list 'w1' first",
    ),
    "order repeats": (edited("w2]", "w2, w1]"), ":10: order[3]", "remove one"),
    "order names a stranger": (edited("w2]", "w22]"), ":10: order[2]", "'w2'?"),
    "order without brackets": (edited("[w1, Süd, w2]", "w1, Süd, w2"), ":10: order", "[a, b]"),
    "tab": (edited("  layout", "\tlayout"), ":4:", "replace the tabs"),
    "open brace": (edited("0.2}", "0.2"), ":3:", "from line 2"),
    "code fence": (f"```yaml\n{CLEAN}```", ":1:", "remove the line with ```"),
    "json comment": ('{"version": 1,\n// a note\n"vehicles": []}', ":2:", "only # begins"),
    "two documents": (CLEAN + "---\n" + CLEAN, ":11:", "split the file"),
    "python tag": (
        edited("3.5", "!!python/name:math.pi"),
        ":5: intersection.lane_width",
        "remove it",
    ),
    "alias to itself": ("vehicles: &a [*a]", ":1: vehicles[0]", "anchor"),
    "empty": ("# nothing\n", ":", "needs intersection"),
    "not a mapping": ("- a\n- b\n", ":1:", "keys and values"),
    "binary": (b"PK\x03\x04\xff\x00", ":1:", "UTF-8"),
    "cut utf-16": (CLEAN.encode("utf-16")[:-1], ":", "UTF-8"),
    "unknown code page": (CLEAN.encode("cp850", "ignore"), ":", "# coding:"),
    "line break in a key": ('"a\\nb": 1', ":1: a\\nb", "unknown key"),
}


@pytest.mark.parametrize(("content", "place", "mend"), BAD.values(), ids=BAD)
def test_refuses_with_the_file_the_place_and_the_mend(refusal, content, place, mend):
    message = refusal(content)
    assert message.startswith(place)
    assert mend in message


def doubling(levels, wrap):
    rows = (f"k{n}: &a{n} {wrap.replace('X', f'*a{n - 1}')}\n" for n in range(1, levels))
    return "k0: &a0 {x: 1}\n" + "".join(rows)


# Where a text ends in a syntax error, the limit's message shows that the rest was never parsed.
PAST_LIMITS = {
    "size": ("#" * (limits.FILE_BYTES + 1), limits.FILE_BYTES),
    "nesting": ("a: " + "[" * 500_000, limits.NESTING),
    "nesting by aliases": (doubling(30, "[X]") + "}", limits.NESTING),
    "aliases": ("a: &a 1\nb: [" + "*a," * (limits.ALIASES + 1) + "}", limits.ALIASES),
    "alias bomb": (doubling(12, "[X,X,X,X,X,X,X,X,X]") + "}", limits.VALUES),
    "merge bomb": (doubling(12, "{<<: [X,X,X,X,X,X,X,X,X]}") + "}", limits.VALUES),
    "values": ("a: [" + "1," * limits.VALUES + "}", limits.VALUES),
    "vehicles": (
        "intersection: {}\nvehicles:\n"
        + "".join(
            f"- {{id: {n}, from: west, position: {-20 - 10 * n}, speed: 9}}\n"
            for n in range(limits.VEHICLES + 1)
        ),
        limits.VEHICLES,
    ),
    "horizon": (edited("steps: 40", f"steps: {limits.STEPS + 1}"), limits.STEPS),
    "demand": (CLEAN + "demand: {rate: 1e12}", limits.ARRIVALS),
    "name": (edited("id: w1", "id: " + "w" * 5000), limits.NAME_LENGTH),
}


@pytest.mark.parametrize(("content", "limit"), PAST_LIMITS.values(), ids=PAST_LIMITS)
def test_refuses_past_a_stated_limit(refusal, content, limit):
    assert f" {limit}" in refusal(content).replace(",", "")
    assert f"| {limit:,}" in (ROOT / "docs/scenarios.md").read_text("utf-8")


@settings(
    max_examples=300,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(
    st.integers(0, len(CLEAN)),
    st.integers(0, 12),
    st.text("{}[]:,-&*!?|>'\"#%\\ \n\t019.e~<\ufeff\x85\u2028", max_size=5),
)
def test_a_slip_of_the_hand_never_gives_a_traceback(save, start, cut, typed):
    path = save(CLEAN[:start] + typed + CLEAN[start + cut :])
    try:
        assert load_scenario(path).vehicles
    except ScenarioError as error:
        assert str(error).startswith(path)
        assert "\n" not in str(error)


def test_a_missing_file_or_a_folder_is_refused(tmp_path):
    with pytest.raises(ScenarioError, match="paper21: there is no such file.*'paper12'"):
        load_scenario("paper21")
    with pytest.raises(ScenarioError, match="is a folder"):
        load_scenario(tmp_path)


def test_overrides_replace_the_file_and_enter_the_document(save):
    path = save(CLEAN + "solver: {rear_end: dense, knots: 5}")
    scenario = load_scenario(path, rear_end="dual", order="fcfs")
    assert (scenario.solver.rear_end, scenario.solver.knots, scenario.order) == ("dual", 5, "fcfs")
    again = load_scenario(save(scenario.document))
    assert (again.solver, again.order) == (scenario.solver, "fcfs")
    with pytest.raises(ScenarioError, match=r"^solver\.rear_end"):
        load_scenario(path, rear_end="sparse")


def test_check_says_what_it_read(save, capsys):
    extra = "demand: {rate: 600}\nfaults: [{time: 1, silence: w1, duration: 3}]\n"
    assert main(["check", save(edited("-80", "-66") + extra)]) == 0
    out = capsys.readouterr().out
    for part in (
        "40 steps of 0.2 s",
        "Süd: truck on south_north at -70 m, 10 m/s, wants 10 m/s",
        "w1, Süd, w2",
        "arrivals from",
        "silence of w1 at 1 s, for 3 s",
        "w2 starts 0.70 m behind w1",
    ):
        assert part in out


def test_check_prints_any_id_in_an_ascii_locale(save, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding="ascii"))
    assert main(["check", save(CLEAN)]) == 0
    assert b"S\\xfcd: truck" in sys.stdout.buffer.getvalue()


def test_the_committed_json_schema_is_current(capsys):
    assert main(["check", "--schema"]) == 0
    committed = json.loads((ROOT / "config/scenario.schema.json").read_text())
    assert json.loads(capsys.readouterr().out) == committed, "regenerate it with check --schema"


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.stem)
def test_shipped_scenarios_load_and_fit_the_json_schema(path):
    written = yaml.safe_load(path.read_bytes())
    jsonschema.validate(written, json.loads(json_schema()))
    read = load_scenario(path).vehicles
    assert [v.position for v in read] == [v["position"] for v in written.get("vehicles", [])]


@pytest.mark.parametrize("slip", [("lane_width", "width"), ("0.2", "-1"), ("four_way", "star")])
def test_the_json_schema_shows_an_editor_mistakes(slip):
    validator = jsonschema.Draft202012Validator(json.loads(json_schema()))
    assert validator.is_valid(yaml.safe_load(edited("w1", "1")))
    assert not validator.is_valid(yaml.safe_load(edited(*slip)))


def test_a_bundled_name_yields_to_a_file_but_not_to_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("paper12").mkdir()
    Path("four_cars").write_text(CLEAN, encoding="utf-8")
    paper = load_scenario("paper12").vehicles
    assert len(paper) == 12
    assert all(-120 <= v.position <= -80 and v.speed == 19.44 for v in paper)
    assert len(load_scenario("four_cars").vehicles) == 3


@pytest.mark.parametrize("way", ["own prefix", "ament", "sys.prefix"])
def test_bundled_scenarios_are_found_when_installed(tmp_path, monkeypatch, way):
    prefix, elsewhere = tmp_path / "prefix", tmp_path / "elsewhere"
    shutil.copytree(ROOT / "config", prefix / "share/intersection_pdip/config")
    code = (prefix if way == "own prefix" else elsewhere) / "lib/python3.12/site-packages"
    monkeypatch.setattr(bundled, "__file__", str(code / "intersection_pdip/scenario/bundled.py"))
    ament = os.pathsep.join([str(elsewhere), str(prefix)]) if way == "ament" else ""
    monkeypatch.setenv("AMENT_PREFIX_PATH", ament)
    monkeypatch.setattr(sys, "prefix", str(prefix if way == "sys.prefix" else elsewhere))
    assert load_scenario("four_cars").path.is_relative_to(prefix)


def test_loading_imports_nothing_heavy():
    code = (
        "import sys; from intersection_pdip.scenario import load_scenario;"
        "load_scenario('test/reference/mixed12_0.yaml');"
        "print({'casadi', 'llvmlite', 'rclpy', 'scipy', 'shapely'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True) == "set()\n"
