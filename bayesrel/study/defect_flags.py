"""The flags that only a study of defects takes. Imports nothing heavy."""

from bayesrel.study.flags import Flag

DEFECT_FLAGS = (
    Flag("--arrivals", "model.arrivals", str, "FORM", "Defects: constant, power_law or change_point."),
    Flag("--start", "data.start", str, "TIME", "Defects: the age or date at which the record begins."),
    Flag("--count-column", "data.count_column", str, "NAME", "Defects: the column of numbers found."),
    Flag("--depth-column", "data.depth_column", str, "NAME", "Defects: the column of depths."),
    Flag("--occurred-column", "data.occurred_column", str, "NAME", "Defects: the column of occurrences."),
)
