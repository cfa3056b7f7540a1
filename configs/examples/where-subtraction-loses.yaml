# The Taylor polynomial grows like (B T^α)^m, and the error with it. A graded mesh does not mind.
title: Subtraction and a graded mesh with a large B or a long interval
equation: two-term
alpha: 0.5
scheme: trapezoid
N: 160..1280
cases:
  - {label: "B = 30, subtraction", B: 30}
  - {label: "B = 30, graded", B: 30, m: none, grading: auto}
  - {label: "T = 1000, subtraction", B: 2, T: 1000}
  - {label: "T = 1000, graded", B: 2, T: 1000, m: none, grading: auto}
