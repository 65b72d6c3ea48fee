"""Who sways whom? Influencer sets from threshold opinion dynamics.

Names are imported on first use, so that checking a proof or printing help loads no solver.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from whosways.heuristics.waterfall import waterfall_trace as waterfall_trace
    from whosways.heuristics.waterfall_ties import waterfall_ties as waterfall_ties
    from whosways.instances.certificate import (
        Certificate as Certificate,
        FalseNegative as FalseNegative,
    )
    from whosways.instances.checker import is_feasible as is_feasible, unexplained as unexplained
    from whosways.instances.dynamics import Opinions as Opinions, simulate as simulate
    from whosways.instances.errors import InputError as InputError, MethodError as MethodError
    from whosways.instances.formats.documents import load as load, save as save
    from whosways.instances.formats.hitting_set_files import read_hitting_set as read_hitting_set
    from whosways.instances.formats.opinion_files import (
        read_opinions as read_opinions,
        write_opinions as write_opinions,
    )
    from whosways.instances.hitting_set import HittingSet as HittingSet
    from whosways.instances.instance import Instance as Instance
    from whosways.instances.networks import network as network
    from whosways.instances.result import Result as Result, Status as Status
    from whosways.instances.rules import (
        AllBut as AllBut,
        Majority as Majority,
        Margin as Margin,
        Rule as Rule,
        Unanimity as Unanimity,
    )
    from whosways.instances.streams import (
        RowState as RowState,
        row_states as row_states,
        streams as streams,
    )
    from whosways.solvers.export import export as export
    from whosways.solvers.hitting_set import solve_hitting_set as solve_hitting_set
    from whosways.solvers.methods import methods as methods, register as register
    from whosways.solvers.queries.backbone import Backbone as Backbone, backbone as backbone
    from whosways.solvers.queries.conflict import Conflict as Conflict, conflict as conflict
    from whosways.solvers.queries.rule_fit import RuleFit as RuleFit, fit_rules as fit_rules
    from whosways.solvers.queries.solutions import Solutions as Solutions, solutions as solutions
    from whosways.solvers.solve import solve as solve
    from whosways.solvers.warm_up import warm_up as warm_up
    from whosways.studies.audit import Audit as Audit, Verdict as Verdict, audit as audit
    from whosways.studies.bench.session import bench as bench
    from whosways.studies.cases import NetworkCases as NetworkCases
    from whosways.studies.generation import Generated as Generated, generate as generate
    from whosways.studies.learning.learn import learn as learn
    from whosways.studies.learning.learned import LearnedNetwork as LearnedNetwork
    from whosways.studies.learning.pac import pac_error as pac_error, pac_examples as pac_examples
    from whosways.studies.reports.matrix_plot import plot_instance as plot_instance
    from whosways.studies.reports.report import Report as Report, report as report
    from whosways.studies.shrinking import shrink as shrink
    from whosways.studies.verification import verify as verify

__version__ = "0.1.0"

_MODULES = {
    "heuristics.waterfall": ("waterfall_trace",),
    "heuristics.waterfall_ties": ("waterfall_ties",),
    "instances.certificate": ("Certificate", "FalseNegative"),
    "instances.checker": ("is_feasible", "unexplained"),
    "instances.dynamics": ("Opinions", "simulate"),
    "instances.errors": ("InputError", "MethodError"),
    "instances.formats.documents": ("load", "save"),
    "instances.formats.hitting_set_files": ("read_hitting_set",),
    "instances.formats.opinion_files": ("read_opinions", "write_opinions"),
    "instances.hitting_set": ("HittingSet",),
    "instances.instance": ("Instance",),
    "instances.networks": ("network",),
    "instances.result": ("Result", "Status"),
    "instances.rules": ("AllBut", "Majority", "Margin", "Rule", "Unanimity"),
    "instances.streams": ("RowState", "row_states", "streams"),
    "solvers.export": ("export",),
    "solvers.hitting_set": ("solve_hitting_set",),
    "solvers.methods": ("methods", "register"),
    "solvers.queries.backbone": ("Backbone", "backbone"),
    "solvers.queries.conflict": ("Conflict", "conflict"),
    "solvers.queries.rule_fit": ("RuleFit", "fit_rules"),
    "solvers.queries.solutions": ("Solutions", "solutions"),
    "solvers.solve": ("solve",),
    "solvers.warm_up": ("warm_up",),
    "studies.audit": ("Audit", "Verdict", "audit"),
    "studies.bench.session": ("bench",),
    "studies.cases": ("NetworkCases",),
    "studies.generation": ("Generated", "generate"),
    "studies.learning.learn": ("learn",),
    "studies.learning.learned": ("LearnedNetwork",),
    "studies.learning.pac": ("pac_error", "pac_examples"),
    "studies.reports.matrix_plot": ("plot_instance",),
    "studies.reports.report": ("Report", "report"),
    "studies.shrinking": ("shrink",),
    "studies.verification": ("verify",),
}
_HOME = {name: module for module, names in _MODULES.items() for name in names}

if not TYPE_CHECKING:
    __all__ = sorted(_HOME)

    def __getattr__(name: str) -> Any:
        if name not in _HOME:
            raise AttributeError(f"module 'whosways' has no attribute {name!r}")
        value = globals()[name] = getattr(importlib.import_module(f"whosways.{_HOME[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
