"""The tolerant table reader: files, headers, numbers and dates."""
