"""Why a database cannot be read, in words that never hold its address or its password."""

import re

_LOST = (
    "server closed the connection|terminating connection|no connection to|connection not open|SSL SYSCALL|receive data"
)


class DatabaseError(Exception):
    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code


def too_slow(time_limit_s: float) -> DatabaseError:
    message = (
        "Reading took too long, or another program has locked a table. Try again, or increase database_time_limit_s, "
        f"which is {time_limit_s:g} seconds. The server may also have a shorter time limit of its own."
    )
    return DatabaseError("database_too_slow", message)


def not_connected(said: str, variable: str) -> DatabaseError:
    """The driver's own words are never passed on, as they may quote any part of the address."""
    causes = {
        "password|authentication|FATAL: +role": (
            "database_refused",
            "The server refused the user name or the password.",
        ),
        "pg_hba": ("database_refused", "The server does not let this user connect from this machine."),
        "FATAL: +database": ("database_refused", "The server has no database of that name."),
        "timeout expired|timed out": ("database_too_slow", "The server did not answer in time."),
        "FATAL": (
            "database_refused",
            "The server refused the connection. It may be starting or stopping, or it may have too many connections.",
        ),
        "connection to server|translate host": ("database_unreachable", "The server is down, or cannot be reached."),
    }
    code, cause = next(
        (found for words, found in causes.items() if re.search(words, said)),
        ("database_address_invalid", "The address of the database is not valid."),
    )
    advice = (
        f"Check the environment variable {variable}. It should look like postgresql://user:password@host:5432/name. "
        "In the password, write %40 for @ and %25 for %."
    )
    return DatabaseError(code, f"{cause} {advice}")


def not_read(said: str, table: str | None, time_limit_s: float) -> DatabaseError:
    """Once it is connected, the server's words are of the tables alone."""
    if re.search("SQLSTATE: (57014|55P03)|statement timeout|lock timeout", said):
        return too_slow(time_limit_s)
    reading = f" while {table} was being read" if table else ""
    if re.search(_LOST, said) or not (error := re.search(r"(?:ERROR|FATAL): +(.*)", said)):
        return DatabaseError("database_connection_lost", f"The connection was lost{reading}. Run again.")
    return DatabaseError("database_table_unreadable", f"The server gave an error{reading}: {error[1].rstrip('.')}.")
