"""Files and DataFrames as tables of typed columns that remember their rows. Knows nothing of inspections.

path (`files`) -> `Grid` of cells (`delimited`, `workbook`) -> `Table` under a header (`outline`, `frames`)
-> `Column` -> numbers, measured values or dates (`numbers`, `values`, `dates`).
"""
