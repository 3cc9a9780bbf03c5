# The public names. `__init__.py` reads this list, and so do type checkers.

from . import base as base
from . import coding as coding
from . import datasets as datasets
from . import exceptions as exceptions
from . import io as io
from . import metrics as metrics
from . import model_selection as model_selection
from . import noise as noise
from . import plot as plot
from . import results as results
from ._auto import AutoDenoiser as AutoDenoiser
from ._coders.dictionary import KSVDDictionary as KSVDDictionary
from ._coders.dictionary import SGKDictionary as SGKDictionary
from ._coders.patches import PatchExtractor as PatchExtractor
from ._coders.shrinkage import SparseCodeShrinkage as SparseCodeShrinkage
from ._coders.tight_frame import DDTFDictionary as DDTFDictionary
from ._coherent.band_pass import BandPassFilter as BandPassFilter
from ._coherent.common_mode import CommonModeFilter as CommonModeFilter
from ._coherent.dips import DipFilter as DipFilter
from ._coherent.footprint import FootprintFilter as FootprintFilter
from ._coherent.ground_roll import GroundRollFilter as GroundRollFilter
from ._coherent.hum import HumFilter as HumFilter
from ._coherent.multiples import MultipleFilter as MultipleFilter
from ._coherent.swell import AdaptiveNoiseCanceller as AdaptiveNoiseCanceller
from ._coherent.swell import HighPassFilter as HighPassFilter
from ._coherent.swell import TimeFrequencyMedianFilter as TimeFrequencyMedianFilter
from ._gated import GatedFilter as GatedFilter
from ._random.best_basis import MDLBestBasis as MDLBestBasis
from ._random.eigensections import EigensectionFilter as EigensectionFilter
from ._random.fx import FXDeconvolution as FXDeconvolution
from ._random.patch import PatchDenoiser as PatchDenoiser
from ._random.rank_reduction import RankReductionFilter as RankReductionFilter
from ._random.seislet import SeisletFilter as SeisletFilter
from ._reconstruct import reconstruct as reconstruct
from ._restore.deconvolution import BandedICADeconvolver as BandedICADeconvolver
from ._restore.interpolation import TraceInterpolator as TraceInterpolator
from ._restore.predictive import PredictiveDeconvolver as PredictiveDeconvolver
from ._restore.stack import WeightedStack as WeightedStack
from ._run.arrays import transform_blocks as transform_blocks
from ._run.files import transform_file as transform_file
from ._run.per_gather import PerGather as PerGather
from ._windowed import WindowedFilter as WindowedFilter
from ._workflows.compare import compare as compare
from ._workflows.denoise import denoise as denoise

__version__: str
