"""The one exception that callers catch. Faults in the data are findings, not exceptions."""


class UsageError(Exception):
    """The request cannot be carried out as asked, such as a folder that holds no inventory."""
