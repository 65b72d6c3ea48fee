# The public names. Type checkers read this file, and so does lazy_loader.

from .formats.documents import load as load, save as save
from .formats.hitting_set_files import read_hitting_set as read_hitting_set
from .formats.networks.sources import network as network
from .formats.opinions.files import (
    read_opinions as read_opinions,
    write_opinions as write_opinions,
)
from .heuristics.waterfall import waterfall_trace as waterfall_trace
from .heuristics.waterfall_ties import waterfall_ties as waterfall_ties
from .instances.checker import is_feasible as is_feasible, unexplained as unexplained
from .instances.context import SolveProgress as SolveProgress
from .instances.dynamics import Opinions as Opinions, simulate as simulate
from .instances.generators.hitting_set import HittingSet as HittingSet
from .instances.instance import Instance as Instance
from .instances.proofs.certificate import (
    Certificate as Certificate,
    FalseNegative as FalseNegative,
)
from .instances.result import Result as Result, Status as Status
from .instances.rules import (
    AllBut as AllBut,
    Majority as Majority,
    Margin as Margin,
    Rule as Rule,
    Unanimity as Unanimity,
)
from .instances.streams import (
    RowState as RowState,
    row_states as row_states,
    streams as streams,
)
from .learning.checks.pac import pac_error as pac_error, pac_examples as pac_examples
from .learning.learn import learn as learn
from .learning.output.learned import LearnedNetwork as LearnedNetwork
from .runtime.errors import InputError as InputError, MethodError as MethodError
from .solvers.backends.hitting_set import solve_hitting_set as solve_hitting_set
from .solvers.external.functions import complete as complete
from .solvers.methods import methods as methods, register as register
from .solvers.open_models import (
    cpsat_model as cpsat_model,
    mip_model as mip_model,
    sat_model as sat_model,
)
from .solvers.queries.backbone import Backbone as Backbone, backbone as backbone
from .solvers.queries.conflict import Conflict as Conflict, conflict as conflict
from .solvers.queries.rule_fit import RuleFit as RuleFit, fit_rules as fit_rules
from .solvers.queries.solutions import (
    Count as Count,
    Solutions as Solutions,
    count as count,
    solutions as solutions,
)
from .solvers.solve import solve as solve
from .solvers.warm_up import warm_up as warm_up
from .studies.auditing.audit import audit as audit
from .studies.auditing.comparison import Comparison as Comparison
from .studies.auditing.findings import Audit as Audit
from .studies.auditing.miss_probability import miss_probability as miss_probability
from .studies.auditing.outside_answers import check_answer as check_answer
from .studies.auditing.shrinking import shrink as shrink
from .studies.auditing.verdicts import Verdict as Verdict
from .studies.bench.session import bench as bench
from .studies.cases import NetworkCases as NetworkCases
from .studies.exporting.export import export as export
from .studies.generation.generate import generate as generate
from .studies.generation.generated import Generated as Generated
from .studies.reports.figures.matrix_plot import plot_instance as plot_instance
from .studies.reports.report import Report as Report, report as report
from .studies.verify.verify import verify as verify

__version__: str
