"""Which tables a report has."""

from collections.abc import Callable, Iterable

from whosways.runtime.errors import InputError, one_of
from whosways.studies.reports.report_data import ReportData
from whosways.studies.reports.tables import analysis_tables, text_tables
from whosways.studies.reports.tables.cells import ReportTable

#: Each is also the name of the report's data frame with all its digits.
TABLES: dict[str, Callable[[ReportData], ReportTable | None]] = {
    "summary": text_tables.summary_table,
    "families": text_tables.family_table,
    "pairs": text_tables.pair_table,
    "statistics": text_tables.statistics_table,
    "scaling": analysis_tables.scaling_table,
    "transition": analysis_tables.transition_table,
    "tuning": analysis_tables.tuning_table,
    "contribution": analysis_tables.contribution_table,
    "seeds": analysis_tables.seeds_table,
    "agreement": analysis_tables.agreement_table,
}
#: These are shown without being asked for.
MAIN_TABLES = ("summary", "families", "pairs")
NEEDS = {
    "scaling": "a family at several sizes",
    "transition": "a family with several numbers of examples at one size",
    "tuning": "a method in several settings, on two or more instances",
    "contribution": "two or more methods on the same instances",
    "seeds": "three or more instances that were solved under each of several seeds",
    "agreement": "the same instances in exactly two databases",
}


def tables_of(report: ReportData, names: Iterable[str] = TABLES) -> dict[str, ReportTable]:
    """Those of these tables that the report has the data for."""
    if report.kind == "generated":
        return {"summary": text_tables.description_table(report)} if "summary" in names else {}
    found = {name: TABLES[name](report) for name in names}
    return {name: table for name, table in found.items() if table}


def named_table(report: ReportData, name: str) -> ReportTable:
    if isinstance(name, str) and name in TABLES:
        if found := tables_of(report, [name]):
            return found[name]
        if name in NEEDS:
            raise InputError(f"{report.path}: the table {name} needs runs of {NEEDS[name]}")
    found = tables_of(report)
    return found[one_of(name, "table", found)]
