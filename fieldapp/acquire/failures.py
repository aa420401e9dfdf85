"""A driver's failure in the operator's words."""

from drivers.errors import BadProfile, DriverError, Fault
from drivers.links.broker_url import is_broker, mask_password
from fieldapp.core.error_log import error_text
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.text import printable
from fieldapp.methods.fieldwork import driver_error_text


class InstrumentFailure(UserError):
    """A driver's error, worded for the operator.

    Its text has the cause and the remedy, and then the driver's own detail.
    """

    def __init__(self, error: DriverError, port: str) -> None:
        self.fault, self.raw = error.fault, error.raw
        self.detail = error.detail.replace(port, mask_password(port))
        said = driver_error_text(error).replace(port, mask_password(port))
        shown = f" ({printable(said)})" if said and self.fault != Fault.STOPPED else ""
        named = printable(mask_password(port))
        advice = _broker_advice(self.fault, named) if is_broker(port) else None
        if isinstance(error, BadProfile):
            advice = _("The instrument's profile can't be used. Correct its file.")
        super().__init__((advice or _advice(self.fault, named)) + shown)

    @property
    def port_is_unusable(self) -> bool:
        """Whether the port itself failed. A silent instrument may yet be switched on."""
        return self.fault in {
            Fault.NO_PORT,
            Fault.PORT_BUSY,
            Fault.PORT_DENIED,
            Fault.BAD_URL,
            Fault.BAD_BROKER_URL,
            Fault.LOGIN_REFUSED,
        }


class ProgramFailure(InstrumentFailure):
    """A bug of ours that cost a reading. It is stored like an instrument's failure."""

    def __init__(self, error: Exception, port: str) -> None:
        super().__init__(DriverError(Fault.INSTRUMENT, repr(error)), port)
        self.args = (error_text(error),)


class StalePress(UserError):
    """A key press was dropped, because acting on it now would surprise the crew."""

    def __init__(self) -> None:
        super().__init__(
            _(
                "The key press waited too long for the screen, the disk or the instrument, "
                "so nothing was started. Press it again."
            )
        )


def _broker_advice(fault: Fault, port: str) -> str | None:
    """The advice for a unit behind a broker, for the faults whose usual remedy is a cable."""
    return {
        Fault.NO_PORT: _(
            "No broker answers at {port}. Check the Wi-Fi, the address and the unit's power.",
            port=port,
        ),
        Fault.LINK_LOST: _("The link to the broker broke. Check the Wi-Fi, and try again."),
        Fault.TIMEOUT: _(
            "The broker answers, but the unit doesn't. It may be busy with its own sequence: "
            "wait, and try again. Otherwise check its id, and that its program runs."
        ),
        Fault.GARBLED: _("The unit's reply was not understood. Try again."),
    }.get(fault)


def _advice(fault: Fault, port: str) -> str:
    return {
        Fault.NO_PORT: _(
            "Nothing is connected at {port}. Check the cable and the port.", port=port
        ),
        Fault.PORT_BUSY: _("Another program holds {port}. Close it, and try again.", port=port),
        Fault.PORT_DENIED: _(
            "This user may not open {port}. On Linux, join the group dialout.", port=port
        ),
        Fault.BAD_URL: _(
            "'{port}' is no port. Name a device, socket://HOST:PORT or rfc2217://HOST:PORT.",
            port=port,
        ),
        Fault.BAD_BROKER_URL: _(
            "'{port}' is no broker. Name it as mqtt://USER:PASSWORD@HOST:PORT/ID.", port=port
        ),
        Fault.LOGIN_REFUSED: _(
            "The broker at {port} refused the log-in. Check the user name and the password.",
            port=port,
        ),
        Fault.LINK_LOST: _("The link to the instrument broke. Plug the cable in, and try again."),
        Fault.TIMEOUT: _("The instrument doesn't answer. Check its power, cable and baud rate."),
        Fault.GARBLED: _("The instrument's reply was damaged. Check the cable, and try again."),
        Fault.BAD_SETTING: _("The instrument can't be set so. Change the set-up."),
        Fault.STOPPED: _("Stopped before there was a reading."),
        Fault.OPEN_CIRCUIT: _(
            "The current can't be driven. Check the AB wires, and water the electrodes."
        ),
        Fault.CONTACT_CHANGED: _(
            "The AB contact changed during the reading. Firm up A and B, and try again."
        ),
        Fault.OVERHEATED: _("The instrument is too hot. Shade it, wait, and use less current."),
        Fault.OVERLOAD: _(
            "The input is overloaded. Check its leads, and lower any current or gain."
        ),
        Fault.BATTERY: _("The instrument's battery is low. Change or charge it."),
        Fault.NEGATIVE_RESISTANCE: _(
            "The resistance is negative. Swap the M and N leads, or A and B."
        ),
        Fault.NO_SIGNAL: _("The sensor gave no signal. Check its cable, and move away from iron."),
        Fault.BUSY: _(
            "The instrument was busy with its own sequence, so no reading was started. "
            "It has been told to stop. Keep off the electrodes, wait, and try again."
        ),
        Fault.INSTRUMENT: _("The instrument reports a fault. Switch it off and on, and try again."),
    }[fault]
