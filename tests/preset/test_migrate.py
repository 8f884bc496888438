"""A file of format 1 means what it meant."""

import pytest
import tomli

from filmic_cli import load_preset
from filmic_cli.formats.metadata import read_recipe
from filmic_cli.formats.source import Source
from filmic_cli.preset.migrate import FORMAT_1
from filmic_cli.preset.recipe import settings_digest
from filmic_cli.preset.schema import KEYS, SECTIONS
from tests.support import ROOT


def loaded(here, text, **others):
    for name, content in {"look": text, **others}.items():
        (here / f"{name}.toml").write_text(content)
    return load_preset("look.toml").settings()


@pytest.mark.parametrize("text", ["format = 1", 'format = 1\nextends = "default"'])
def test_format_1_starts_from_classic(here, text):
    assert loaded(here, text) == load_preset("classic").settings() != load_preset().settings()


def test_a_file_with_no_format_is_of_the_newest(here):
    assert loaded(here, 'name = "mine"') == load_preset().settings()


def test_new_steps_are_off_over_what_is_extended(here):
    parent = 'detail.denoise = 2\nframe.rotate = 3\ncolor.preserve = "max"\ninput.exposure = 1'
    values = loaded(here, 'format = 1\nextends = "parent.toml"', parent=parent)
    assert values == load_preset("classic", {"color.preserve": "max", "input.exposure": 1}).settings()


def test_they_can_be_turned_on_again(here):
    assert loaded(here, "format = 1\ndetail.denoise = 2")["detail.denoise"] == 2
    assert load_preset("look.toml", {"detail.sharpen": "auto"}).settings()["detail.sharpen"] == "auto"
    values = loaded(here, 'extends = "old.toml"\ndetail.sharpen = 1', old="format = 1")
    assert values == load_preset("classic", {"detail.sharpen": 1}).settings()


def test_the_digest_of_an_old_output_ignores_only_what_is_new():
    usual = settings_digest(load_preset(), version=1)
    assert settings_digest(load_preset("default", FORMAT_1), version=1) == usual
    assert settings_digest(load_preset("default", {"detail.denoise": 2}), version=1) != usual
    assert settings_digest(load_preset("classic")) != settings_digest(load_preset())


def test_the_migration_names_every_key_that_format_1_lacked():
    recipes = (ROOT / "tests" / "data" / "format-1" / "outputs").glob("*.png")
    tables = [tomli.loads(read_recipe(Source.open(path)).preset) for path in recipes]
    old = {f"{name}.{key}" for table in tables for name in SECTIONS for key in table.get(name, ())}
    assert set(KEYS) - old == set(FORMAT_1) - {"scene.method", "color.preserve"}
