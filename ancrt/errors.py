"""The errors that users see. Each message names the cause and the remedy."""


class AncrtError(Exception):
    """Anything that ancrt can explain. Commands print the message and no traceback."""


class InputError(AncrtError):
    """A wrong file, option or value. Commands exit with status 2."""


class RigError(AncrtError):
    """A device or rig fault that ended the work. Commands exit with status 3."""


class Cancelled(AncrtError):
    """The work was stopped on request."""
