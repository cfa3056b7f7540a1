# D^0.5 y + 2 y = 0, whose solution behaves like t^0.5: every cure on L1, those for a uniform mesh
# on BDF2, and the best of each kind. With --set norm=final, --set B=30 or --set alpha=0.1 the
# ranking changes.
title: Cures for the singularity, side by side
equation: two-term
alpha: 0.5
B: 2
N: [40, 80, 160, 320]
cases:
  - {label: "l1, no cure", scheme: l1, m: none}
  - {label: "l1, corrected step", scheme: l1-corrected}
  - {label: "l1, starting weights", scheme: l1, starting_weights: auto}
  - {label: "l1, graded", scheme: l1, m: none, grading: auto}
  - {label: "l1, subtraction", scheme: l1}
  - {label: "bdf2, corrected step", scheme: bdf2-corrected}
  - {label: "bdf2, starting weights", scheme: bdf2, starting_weights: auto}
  - {label: "bdf2, subtraction", scheme: bdf2}
  - {label: "flmm-trapezoid", scheme: flmm-trapezoid}
  - {label: "trapezoid, graded", scheme: trapezoid, m: none, grading: auto}
  - {label: "bdf4, starting weights", scheme: bdf4, starting_weights: auto}
  - {label: "bdf4, subtraction", scheme: bdf4}
