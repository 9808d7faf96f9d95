"""Every calibration of a real rig goes to a file at once, whether or not the user presses Save."""

from datetime import datetime
from pathlib import Path

import platformdirs

from ancrt.errors import InputError
from ancrt.rig.files.rig_file import save_rig
from calibration.result import Calibration
from gui.model.document import Document, is_worth_keeping
from gui.model.session_model import SessionModel


def kept_folder() -> Path:
    return platformdirs.user_state_path("ancrt") / "calibrations"


def keep(model: SessionModel, document: Document, calibration: Calibration) -> None:
    """Save a usable calibration, with a copy of the rig that it belongs to beside it.

    A rig that has a file of its own opens with this calibration next time.
    """
    if not is_worth_keeping(calibration):
        return
    rig, path = model.rig, kept_folder() / f"{datetime.now():%Y-%m-%d-%H%M%S}.npz"

    def keep_rig(_: object) -> None:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"The calibration cannot be kept in {path.parent}: {error.strerror}. Save it "
                "yourself, in the last step."
            ) from error
        save_rig(rig, path.with_suffix(".toml"))

    model.errands.run("Saving", keep_rig, lambda _: document.save_calibration(calibration, path))
