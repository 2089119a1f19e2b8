"""Tables in PostgreSQL, which need the extra `postgres`."""
