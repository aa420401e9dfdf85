"""The name of `drivers.pending_replies` in release 0.1."""

from drivers.pending_replies import PendingReplies

Arrears = PendingReplies
