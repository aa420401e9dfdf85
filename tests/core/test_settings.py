from pathlib import Path

from fieldapp.core.settings import EquipmentConfig, SettingsFile


def test_settings_outlive_the_program():
    first = SettingsFile()
    device = first.device()
    first.remember(Path("hill.sqlite"), EquipmentConfig(instrument="sas1000", port="COM3"))
    again = SettingsFile()
    assert (again.device(), again.values.equipment.port, again.warnings) == (device, "COM3", [])


def test_a_remembered_profile_is_found_from_any_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    config = EquipmentConfig(wire_profile="mine.toml", transmitter_profile="gts1")
    SettingsFile().remember(Path("hill.sqlite"), config)
    again = SettingsFile().values.equipment
    assert (again.wire_profile, again.transmitter_profile) == (str(tmp_path / "mine.toml"), "gts1")


def test_a_file_cut_short_is_kept_and_reported():
    first = SettingsFile()
    first.change(language="ru")
    cut = first.path.read_bytes()[:30]
    first.path.write_bytes(cut)
    again = SettingsFile()
    (kept,) = first.path.parent.glob("damaged-*")
    assert (again.values.language, kept.read_bytes()) == (None, cut)
    assert str(kept) in again.warnings[0]


def test_a_folder_that_cannot_be_written_is_only_a_warning(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("FIELDAPP_HOME", str(tmp_path / "file" / "home"))
    settings = SettingsFile()
    assert settings.device()
    assert "can't be saved" in settings.warnings[0]


def test_a_second_copy_does_not_undo_what_the_first_has_saved():
    first, second = SettingsFile(), SettingsFile()
    first.remember(Path("hill.sqlite"), EquipmentConfig())
    second.change(sunlight=True)
    assert (len(SettingsFile().values.surveys), SettingsFile().values.sunlight) == (1, True)
