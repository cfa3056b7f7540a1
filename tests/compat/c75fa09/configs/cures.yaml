# D^0.5 y + 2 y = 0: the L1 scheme with no cure and with each of the two, and the best of each.
title: Cures for the singularity, side by side (α = 0.5, B = 2)
equation: two-term
alpha: 0.5
B: 2
N: [40, 80, 160, 320]
cases:
  - {label: "l1, no cure", scheme: l1, m: none}
  - {label: "l1, graded", scheme: l1, m: none, grading: auto}
  - {label: "l1, subtraction", scheme: l1}
  - {label: "trapezoid, graded", scheme: trapezoid, m: none, grading: auto}
  - {label: "bdf4, subtraction", scheme: bdf4}
