"""What is raised, or warned of, when the fault lies in the input."""


class InputError(ValueError):
    """A setting, file or action cannot be used. The message names the cause and the fix."""


class IllegalPlan(InputError):
    """An allocator's plan breaks the rules. The episode is left as it was."""


class DataWarning(UserWarning):
    """Rows were dropped, or something was assumed, while reading a table."""
