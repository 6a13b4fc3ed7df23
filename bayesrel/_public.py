"""The names that `import bayesrel as br` offers."""

from bayesrel import examples, plots, priors
from bayesrel.data.inspections import Inspections
from bayesrel.data.reader import read_inspections
from bayesrel.deterioration.gamma_process import GammaProcess
from bayesrel.errors import AccuracyWarning, BayesrelWarning, ConvergenceWarning, InputError
from bayesrel.inference.fit import Fit
from bayesrel.inference.gamma.model import GammaProcessModel
from bayesrel.inference.gamma.point_estimates import fit_maximum_likelihood, fit_moments
from bayesrel.inference.loading import load
from bayesrel.maintenance.costs import Costs
from bayesrel.maintenance.inspection import inspection_cost_rate, optimize_inspection
from bayesrel.reliability.lifetime import Lifetime
from bayesrel.study.assessment import Assessment
from bayesrel.study.running import assess, run_study

__all__ = [
    "AccuracyWarning",
    "Assessment",
    "BayesrelWarning",
    "ConvergenceWarning",
    "Costs",
    "Fit",
    "GammaProcess",
    "GammaProcessModel",
    "InputError",
    "Inspections",
    "Lifetime",
    "assess",
    "examples",
    "fit_maximum_likelihood",
    "fit_moments",
    "inspection_cost_rate",
    "load",
    "optimize_inspection",
    "plots",
    "priors",
    "read_inspections",
    "run_study",
]
