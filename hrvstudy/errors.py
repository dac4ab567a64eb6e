"""The one kind of failure that users are shown."""


class InputError(ValueError):
    """Something the user can mend. The message is one line naming the cause and the remedy."""
