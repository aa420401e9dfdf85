"""The `forward` command's case for a loop."""

from typing import Annotated

import numpy as np
from pydantic import Field

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import FrozenModel, Json
from fieldapp.methods.layers.batches import batches
from fieldapp.methods.layers.models import EmModel
from fieldapp.methods.loop.setup import Setup
from fieldapp.methods.loop.values import HIGHEST_HZ
from fieldapp.physics.em.loop import increments

# A model may be asked about far lower frequencies than any meter has.
_Frequency = Annotated[float, Field(ge=1e-4, le=HIGHEST_HZ)]


class _Case(FrozenModel):
    model: EmModel
    frequency_hz: tuple[_Frequency, ...] = Field(min_length=1)


def forward(case: Json) -> Json:
    """The increments of a case's `model` at each of its `frequency_hz`."""
    checked, setup = _Case.checked(case), Setup.checked(case)
    if (setup.radius_m is None) == (setup.side_m is None):
        raise UserError(_("Give the loop either radius_m, or side_m if it is square."))
    model = checked.model
    delta_r_ohm, delta_l_h = np.hstack(
        [
            increments(model.rho_ohmm, model.thickness_m, some_hz, **vars(setup.loop))
            for some_hz in batches(checked.frequency_hz, len(model.rho_ohmm))
        ]
    )
    note = {"loop_note": setup.square_note} if setup.side_m else {}
    return {"delta_r_ohm": delta_r_ohm.tolist(), "delta_l_h": delta_l_h.tolist(), **note}
