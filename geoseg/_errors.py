"""What geoseg raises and warns."""


class InputError(ValueError):
    """The input or an option cannot be used. The message names the cause and the cure.

    Example:
        >>> import geoseg
        >>> try:
        ...     geoseg.icosphere(-1)
        ... except geoseg.InputError as error:
        ...     print("level" in str(error))
        True
    """


class GeosegWarning(UserWarning):
    """The run went on, but something about it deserves a look.

    Example:
        >>> import geoseg, warnings
        >>> with warnings.catch_warnings():
        ...     warnings.simplefilter("error", geoseg.GeosegWarning)  # stop at any doubt
        ...     len(geoseg.icosphere(1).faces)
        80
    """
