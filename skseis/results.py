"""The objects that skseis returns. They are named here for annotations and ``isinstance``."""

from skseis._findings import Finding
from skseis._random.best_basis.compression import Compressed
from skseis._run.learning import Trial
from skseis._run.summary import BlockSummary, Excerpt, FileSummary
from skseis._workflows.compare import Comparison

__all__ = ["BlockSummary", "Comparison", "Compressed", "Excerpt", "FileSummary", "Finding", "Trial"]
