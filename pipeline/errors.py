"""The one error that users see."""


class NitroledgerError(Exception):
    """A request that cannot be carried out. The message names the place and the cure."""
