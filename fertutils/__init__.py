"""Models and data readers behind the book. Import a subject: `from fertutils import data, tfr`."""
