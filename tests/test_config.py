import re

import pytest
import yaml
from beambook.pipeline.plan import Plan

from beambook import InputError
from beambook.study.load import load_config
from beambook.study.setting import Setting, Shared
from helpers import ROOT

DEFAULT = ROOT / "config.yaml"


def plan_of(text):
    return Plan(load_config(DEFAULT, yaml.safe_load(text)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("desing: {}", "'desing' is unknown; did you mean 'design'"),
        (
            "design: {codebok_size: 2}",
            "'design.codebok_size' is unknown; did you mean 'codebook_size'",
        ),
        ("triggers: {count: many}", "'triggers.count' must be a number"),
        ("triggers: {count: 2.5}", "'triggers.count'"),
        ("model: {frequency_hz: -1}", "'model.frequency_hz' must be greater than 0"),
        ("neighborhood: {threshold: 40}", "'neighborhood.threshold'"),
        (
            "scenarios: {circle: {trajectory: {radius_m: 9}}}",
            "'scenarios.circle'.*outside the room",
        ),
        (
            "scenarios: {circle: {trajectory: {radius: 1}}}",
            "'scenarios.circle.trajectory.radius'.*'radius_m'",
        ),
        ("scenarios: {circle: {recording: {path: absent.npy}}}", "recording.path.*absent.npy"),
        ("figures: {mine: {scenario: circel, grid: {k: [1]}}}", "did you mean 'circle'"),
        (
            "figures: {mine: {scenario: circle, grid: {k: [1, -1]}}}",
            "'neighborhood.k'.*figures.mine",
        ),
        ("figures: {mine: {scenario: circle, grid: {k: [1, 1]}}}", "twice"),
        ("figures: {../up: {scenario: circle, kind: map}}", "not a usable name"),
        ("figures: {$(reboot): {scenario: circle, kind: map}}", "not a usable name"),
        ("design: {engine: conic, objective: best}", "does not support objective 'best'"),
        ("make: [papr]", "did you mean 'paper'"),
    ],
)
def test_a_mistake_names_its_key(text, message):
    with pytest.raises(InputError, match=message):
        plan_of(text)


def test_numbers_as_text_mean_the_same():
    text = (
        "{model: {frequency_hz: 2.4e9}, triggers: {count: '30', outdated: 'true'}, snr_db: 'null'}"
    )
    assert plan_of(text).tasks.keys() == plan_of("{}").tasks.keys()


def test_a_top_level_hardware_limit_works_with_the_default_figures():
    options = [
        t.settings["options"]
        for t in plan_of("design: {constraint: phase_only}").tasks.values()
        if t.rule == "design"
    ]
    assert {each["engine"] for each in options} == {"fast"}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_files_as_editors_save_them(encoding, tmp_path):
    (tmp_path / "mine.yaml").write_bytes("# réglages\r\n\r\nseed: 4\r\n".encode(encoding))
    assert load_config(DEFAULT, tmp_path / "mine.yaml").seed == 4


def test_a_key_given_twice_is_refused(tmp_path):
    (tmp_path / "mine.yaml").write_text("seed: 1\nseed: 2\n")
    with pytest.raises(InputError, match=r"line 2.*twice"):
        load_config(DEFAULT, tmp_path / "mine.yaml")


def test_the_default_file_spells_out_the_models_defaults():
    written, config = yaml.safe_load(DEFAULT.read_text()), load_config(DEFAULT)
    for name, section in Shared().plain().items():
        assert config.plain()[name] == section
        assert not isinstance(section, dict) or written[name].keys() == section.keys()


def test_every_key_is_in_the_reference():
    page = (ROOT / "docs" / "config.md").read_text()
    schemas = [Setting.model_json_schema(), load_config(DEFAULT).model_json_schema()]
    keys = {
        key for s in schemas for part in (s, *s["$defs"].values()) for key in part["properties"]
    }
    assert {key for key in keys if not re.search(rf"[`.]{key}`", page)} == set()


def test_resources_follow_the_size_and_grow_with_retries():
    def needs(text):
        plan = plan_of(text)
        key = next(
            key for key in plan.tasks if key[1].startswith("zigzag") and key[0] == "simulate"
        )
        return plan.memory_mb(*key, 1), plan.minutes(*key, 1), plan.memory_mb(*key, 2)

    small, large = needs("{}"), needs("scenarios: {zigzag: {trajectory: {snapshots: 400000}}}")
    assert large[0] > 400_000 * 960 * 16 / 1e6 > small[0]
    assert large[1] > small[1]
    assert large[2] == 2 * large[0]


def test_a_fault_in_an_opt_in_figure_waits_until_it_is_asked_for(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "walk.npy").touch()
    plan = plan_of("scenarios: {circle: {recording: {path: walk.npy}}}")
    assert "results/figures/fig4_gain_vs_neighbors.png" in plan.targets()
    with pytest.raises(InputError, match="needs a simulated scenario"):
        plan_of("{make: [hardware], scenarios: {circle: {recording: {path: walk.npy}}}}")
