"""Looking at a file and at a run: ``plot``, ``compare`` and ``--report``."""
