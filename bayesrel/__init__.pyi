from . import examples as examples
from . import plots as plots
from . import priors as priors
from .data.inspections import Inspections as Inspections
from .data.reader import read_inspections as read_inspections
from .deterioration.gamma_process import GammaProcess as GammaProcess
from .errors import AccuracyWarning as AccuracyWarning
from .errors import BayesrelWarning as BayesrelWarning
from .errors import ConvergenceWarning as ConvergenceWarning
from .errors import InputError as InputError
from .inference.fit import Fit as Fit
from .inference.gamma.model import GammaProcessModel as GammaProcessModel
from .inference.gamma.point_estimates import fit_maximum_likelihood as fit_maximum_likelihood
from .inference.gamma.point_estimates import fit_moments as fit_moments
from .inference.loading import load as load
from .maintenance.costs import Costs as Costs
from .maintenance.inspection import inspection_cost_rate as inspection_cost_rate
from .maintenance.inspection import optimize_inspection as optimize_inspection
from .reliability.lifetime import Lifetime as Lifetime
from .study.assessment import Assessment as Assessment
from .study.running import assess as assess
from .study.running import run_study as run_study

__version__: str
