"""The one exception that callers catch. Faults in the data are findings, not exceptions."""


class UsageError(Exception):
    """The request cannot be carried out as asked, such as a folder that holds no inventory."""


OUT_OF_MEMORY = (
    "ran out of memory. Close other programs, or use a computer with more memory. "
    "See docs/speed.md for the memory that is needed."
)


def is_out_of_memory(error: BaseException) -> bool:
    """Each library has its own exception for it."""
    said = str(error).lower()
    return isinstance(error, MemoryError) or any(words in said for words in ("out of memory", "cannot allocate memory"))
