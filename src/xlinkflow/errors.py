"""The error that users see."""

GO_ON_ADVICE = "Work on the other runs is kept. To go on with them alone, add --set skip_unreadable=true"
INTERRUPTED = "Interrupted. Finished work is kept: give the same command to go on."
INTERRUPTED_STATUS = 130


class InputError(ValueError):
    """Something the user can mend. The message names the file, the place and the cure."""
