"""Errors that are the user's to mend. Collective functions raise them on every rank alike."""


class InputError(ValueError):
    """Bad input. The message names the cause and the mend."""


class InfeasibleError(Exception):
    """No structure can carry the loads. The message names the load case and the motion that nothing resists."""
