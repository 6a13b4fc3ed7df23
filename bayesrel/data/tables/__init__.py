"""Files and DataFrames as tables of typed columns that remember their rows. Knows nothing of inspections.

bytes -> `Grid` of cells (`delimited`, `workbook`) -> `Table` under a header (`files`, `frames`)
-> `Column` -> numbers or dates (`numbers`, `dates`).
"""
