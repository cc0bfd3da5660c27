"""What geoseg raises and warns."""


class InputError(ValueError):
    """The input or an option cannot be used. The message names the cause and the cure."""


class GeosegWarning(UserWarning):
    """The run went on, but something about it deserves a look."""
