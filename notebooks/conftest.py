"""nbval compares the stored outputs, so a reader's IPython profile must not apply."""

import os
from tempfile import TemporaryDirectory

EMPTY_PROFILE = TemporaryDirectory()
os.environ["IPYTHONDIR"] = EMPTY_PROFILE.name
