"""What this device remembers from one run to the next."""

import json
import os
from pathlib import Path
from typing import Literal

from pydantic import Field

from fieldapp.core.device import device_id
from fieldapp.core.error_log import home_folder
from fieldapp.core.errors import os_cause
from fieldapp.core.files import replace_file, sync_folder
from fieldapp.core.i18n import _
from fieldapp.core.records import FrozenModel, new_id

MANUAL = "manual"
"""The instrument that is any meter with a display, and a keyboard."""

_RECENT_SURVEYS = 8


class EquipmentConfig(FrozenModel):
    """The crew's equipment and who works it."""

    instrument: str = MANUAL
    port: str = ""
    baud: int | None = None
    serial_number: str = ""
    gnss: str = ""
    wire_profile: str = ""
    """The file with the instrument's dialect, where its protocol isn't published."""
    transmitter: str = ""
    """Its port, where it is a separate instrument and ours to switch."""
    transmitter_profile: str = ""
    operator: str = ""
    crew: str = ""
    broker: str = ""
    """The MQTT broker to sync through while the work goes on."""
    backup: str = ""
    """A folder on a second drive, in which a copy of the survey is kept up to date."""


class Settings(FrozenModel):
    """The contents of settings.json."""

    device: str = Field(default_factory=new_id)
    """What the device's id is made from. By itself it won't do, since cards are cloned."""
    language: Literal["en", "ru"] | None = None
    sunlight: bool = False
    page_on_network: bool = False
    surveys: tuple[str, ...] = ()
    """The latest first."""
    equipment: EquipmentConfig = Field(default_factory=EquipmentConfig, alias="rig")


class SettingsFile:
    """Loads and saves the settings. A failure never stops the work: it is put in `warnings`."""

    def __init__(self) -> None:
        self.path = home_folder() / "settings.json"
        self.warnings: list[str] = []
        self.values = self._load()

    def change(self, **changes: object) -> None:
        """Save the settings with these changes. A power cut leaves the old file or the new."""
        self.values = self._latest().model_copy(update=changes)
        draft = self.path.with_name(f"{self.path.name}.{os.getpid()}.new")
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            draft.touch(0o600)  # A broker's URL holds its password.
            with draft.open("w", encoding="utf-8") as file:
                # Pydantic's own JSON refuses a path whose bytes are not UTF-8.
                json.dump(self.values.model_dump(by_alias=True), file, indent=2)
                file.flush()
                os.fsync(file.fileno())
            replace_file(draft, self.path)
            sync_folder(self.path.parent)
        except OSError as error:
            self.warnings.append(
                _(
                    "Settings can't be saved in {path}: {cause}.",
                    path=self.path,
                    cause=os_cause(error),
                )
            )

    def remember(self, survey: Path, config: EquipmentConfig) -> None:
        """Save this survey as the latest, and this equipment as that to offer next time."""
        surveys = dict.fromkeys((str(survey.resolve()), *self._latest().surveys))
        # The next start may be in another folder. A shipped profile's name has no ending.
        named = config.model_dump(include={"wire_profile", "transmitter_profile"})
        files = {
            key: str(Path(name).absolute()) for key, name in named.items() if Path(name).suffix
        }
        if config.backup:
            files["backup"] = str(Path(config.backup).absolute())
        self.change(
            surveys=tuple(surveys)[:_RECENT_SURVEYS], equipment=config.model_copy(update=files)
        )

    def device(self) -> str:
        """This device's id, which stays the same from its first use on."""
        if not self.path.exists():
            self.change()
        return device_id(self.values.device, self.path.parent)

    def _latest(self) -> Settings:
        """Another copy of the program may have saved its own changes in the meantime."""
        try:
            return self._read()
        except (OSError, ValueError, RecursionError):
            return self.values

    def _read(self) -> Settings:
        return Settings.model_validate(json.loads(self.path.read_bytes()))

    def _load(self) -> Settings:
        try:
            try:
                return self._read()
            except (ValueError, RecursionError):
                kept = self.path.replace(self.path.with_name(f"damaged-{new_id()[:8]}.json"))
                self.warnings.append(
                    _(
                        "The settings were damaged, and are reset. The old file is {path}.",
                        path=kept,
                    )
                )
        except (FileNotFoundError, NotADirectoryError):
            pass
        except OSError as error:
            self.warnings.append(
                _(
                    "Settings can't be read from {path}: {cause}.",
                    path=self.path,
                    cause=os_cause(error),
                )
            )
        return Settings()
