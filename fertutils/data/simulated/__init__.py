"""Stand-ins for when the real files are absent."""
