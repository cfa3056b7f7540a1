"""Series Σ a_j x^j / Γ(αj + β) whose coefficients a_j obey a linear recurrence."""
