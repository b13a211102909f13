"""The process that runs the proof of one file, and the server's end of it."""
