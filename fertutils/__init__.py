"""Models and data readers behind the book. Import a subject: `from fertutils import data, tfr`."""

import sys

from fertutils.moved import OldPaths

sys.meta_path.append(OldPaths())
