"""The session: its state and history, the commands, and the logs."""
