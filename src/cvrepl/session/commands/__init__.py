"""The commands of the session, one family a module."""
