"""The command line's flags, and the setting of a study that each overrides. Imports nothing heavy."""

from __future__ import annotations

from typing import Any, NamedTuple


class Flag(NamedTuple):
    name: str
    setting: str
    kind: Any
    metavar: str
    help: str


FLAGS = (
    Flag("--limit", "assessment.limit", float, "LEVEL", "The reading at which a unit fails."),
    Flag("--horizon", "assessment.horizons", list[float], "TIME", "The risk within this time. Repeatable."),
    Flag("--risk", "assessment.risk", float, "P", "The risk allowed before the next inspection (0.01)."),
    Flag("--inspection-cost", "costs.inspection", float, "COST", "Of one inspection."),
    Flag("--preventive-cost", "costs.preventive", float, "COST", "Of one planned renewal."),
    Flag("--failure-cost", "costs.failure", float, "COST", "Of one failure, with its renewal."),
    Flag(
        "--discount-rate",
        "costs.discount_rate",
        float,
        "RATE",
        "For each unit of time; with dates, a year (0).",
    ),
    Flag(
        "--after-renewal",
        "policy.after_renewal",
        str,
        "same_rate|new_rate",
        "A renewed site keeps its rate; a replaced part gets a new one.",
    ),
    Flag("--preventive-level", "policy.preventive_level", float, "LEVEL", "Fix the level of renewal."),
    Flag("--interval", "policy.interval", float, "TIME", "Fix the inspection interval."),
    Flag(
        "--failure-norm",
        "policy.failure_norm",
        float,
        "P",
        "The policy's highest failure probability per unit of time.",
    ),
    Flag("--exponent", "model.exponent", float, "B", "Damage grows as age^B (estimated)."),
    Flag("--units", "model.units", str, "varying|pooled", "Each unit has its own rate, or all share one."),
    Flag("--initial-level", "model.initial_level", float, "LEVEL", "The reading of a new unit."),
    Flag("--direction", "model.direction", str, "rising|falling", "The way readings go (found from them)."),
    Flag("--noise", "model.noise", str, "SD|estimate", "A reading's error (estimated if readings go back)."),
    Flag(
        "--resolution", "model.resolution", float, "STEP", "What readings are rounded to (found from them)."
    ),
    Flag("--outliers/--no-outliers", "model.outliers", bool, "", "Allow for the occasional wild reading."),
    Flag(
        "--covariate", "model.covariates", list[str], "NAME", "A column that bears on the rate. Repeatable."
    ),
    Flag("--transform", "model.transform", str, "log|POWER", "For damage that feeds on itself."),
    Flag("--unit-column", "data.unit_column", str, "NAME", "The column that names the unit."),
    Flag("--time-column", "data.time_column", str, "NAME", "The column of ages or dates."),
    Flag("--value-column", "data.value_column", str, "NAME", "The column of readings."),
    Flag("--installed-column", "data.installed_column", str, "NAME", "The column of dates of installation."),
    Flag("--noise-column", "data.noise_column", str, "NAME|none", "The column of each reading's error."),
    Flag("--repairs-column", "data.repairs_column", str, "NAME|none", "The column of repairs, or a counter."),
    Flag("--one-unit", "data.one_unit", bool, "", "All the readings are of one unit."),
    Flag("--sheet", "data.sheet", str, "NAME", "The workbook's sheet."),
    Flag("--header-row", "data.header_row", int, "N", "The header's row, counted from 1."),
    Flag("--layout", "data.layout", str, "long|wide", "A row per reading, or a column per unit or time."),
    Flag("--encoding", "data.encoding", str, "NAME", "Such as cp1250."),
    Flag("--decimal", "data.decimal", str, ".|,", "The decimal mark."),
    Flag("--date-order", "data.date_order", str, "ORDER", "day-first, month-first or year-first."),
    Flag("--time-kind", "data.time_kind", str, "age|date", "What numbers in the time column are."),
    Flag("--missing", "data.missing", list[str], "CODE", "A code for a missing value. Repeatable."),
    Flag("--time-unit", "data.time_unit", str, "WORD", "For the report, such as hours."),
    Flag("--value-unit", "data.value_unit", str, "WORD", "For the report, such as mm."),
    Flag("--title", "title", str, "TEXT", "The report's title."),
    Flag("--seed", "sampling.seed", int, "N", "The same seed gives the same results (1)."),
    Flag("--method", "sampling.method", str, "auto|direct|nuts", "The sampler."),
    Flag("--draws", "sampling.draws", int, "N", "For each of four chains (1000)."),
)

DEFECT_FLAGS = (
    Flag("--arrivals", "model.arrivals", str, "FORM", "Defects: constant, power_law or change_point."),
    Flag("--start", "data.start", str, "TIME", "Defects: the age or date at which the record begins."),
    Flag("--count-column", "data.count_column", str, "NAME", "Defects: the column of numbers found."),
    Flag("--depth-column", "data.depth_column", str, "NAME", "Defects: the column of depths."),
    Flag("--occurred-column", "data.occurred_column", str, "NAME", "Defects: the column of occurrences."),
)

NORM_FLAGS = (
    Flag(
        "--annual-norm",
        "loads.annual_norm",
        float,
        "P",
        "Under loads: the highest chance of failure in a year.",
    ),
    Flag(
        "--freeboard",
        "loads.freeboard",
        float,
        "HEIGHT",
        "Under loads: how far under the crest a load fails it.",
    ),
)

PLAN_FLAGS = (
    Flag("--years", "plan.years", int, "N", "How many years to plan (10)."),
    Flag("--budget", "plan.budget", list[float], "COST", "For every year; or repeat it, once for each."),
    Flag("--annual-norm", "plan.annual_norm", float, "P", "A unit's highest chance of failure in a year."),
    Flag("--mobilisation", "plan.mobilisation", float, "COST", "Paid in each year that has any work (0)."),
    Flag(
        "--budget-basis",
        "plan.budget_basis",
        str,
        "expected|worst_case",
        "A renewal that hangs on an inspection counts by its chance, or in full.",
    ),
    Flag("--start", "plan.start", str, "DATE", "When the first year begins (the latest reading)."),
    Flag("--period", "plan.period", float, "TIME", "The length of a year, if ages are not in years."),
    Flag("--time-limit", "plan.time_limit", float, "SECONDS", "For each of the solver's searches (60)."),
    *(
        Flag(f"--{name}-column", f"plan.{name.replace('-', '_')}_column", str, "NAME", "Each unit's own.")
        for name in ("limit", "inspection-cost", "preventive-cost", "failure-cost", "annual-norm")
    ),
)
