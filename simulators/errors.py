"""The one error that simulators raise."""


class SimulatorError(Exception):
    """A refusal or a failure, with a message fit to show."""
