"""The flags of `bayesrel extremes`. Imports nothing heavy."""

from bayesrel.study.flags import FLAGS, Flag

_SHARED = (
    *("--sheet", "--header-row", "--encoding", "--decimal", "--date-order", "--time-kind", "--missing"),
    *("--value-unit", "--title", "--seed", "--method", "--draws"),
)

LOAD_FLAGS = (
    Flag("--threshold", "model.threshold", float, "LEVEL", "Loads above it count (about three a year)."),
    Flag(
        "--separation", "model.separation", str, "TIME", "Exceedances within this, such as 4D, are one storm."
    ),
    Flag("--family", "model.family", str, "peaks|gev|gumbel", "Peaks over a threshold, or annual maxima."),
    Flag("--trend", "model.trend", str, "level|frequency", "Estimate a trend in the loads."),
    Flag(
        "--first-month", "model.first_month", int, "N", "For annual maxima: the month that begins a year (1)."
    ),
    Flag("--return-period", "assessment.return_periods", list[float], "TIME", "A return period. Repeatable."),
    Flag(
        "--level", "assessment.levels", list[float], "LEVEL", "The annual chance of passing it. Repeatable."
    ),
    Flag("--calm", "data.calm", bool, "", "Missing time was calm, and counts as observed."),
    Flag("--longest-step", "data.longest_step", str, "TIME", "Values further apart have a gap between them."),
    Flag("--length", "data.length", str, "YEARS", "The rows are peaks alone, from a record this long."),
    Flag("--start", "data.start", str, "TIME", "Peaks alone: when the record began."),
    Flag("--end", "data.end", str, "TIME", "Peaks alone: when the record ended."),
    Flag("--time-column", "data.time_column", str, "NAME", "The column of dates or times."),
    Flag("--value-column", "data.value_column", str, "NAME", "The column of loads."),
    Flag("--time-unit", "data.time_unit", str, "UNIT", "What numeric times count, such as days."),
    *(flag for flag in FLAGS if flag.name in _SHARED),
)
