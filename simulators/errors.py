"""The one error that simulators raise."""


class SimulatorError(Exception):
    """A wrong request to a simulator, or its failure, with a message fit to show."""
