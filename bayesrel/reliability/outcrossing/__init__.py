"""How often a randomly shaken structure passes a limit, by FORM (Li and Der Kiureghian 1997)."""
