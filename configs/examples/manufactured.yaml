# The initial value and the added forcing follow from the solution.
title: Two schemes on a nonlinear equation with a manufactured solution
equation: system
rhs: -y^3
manufactured: 1 + t^alpha + t^1.5*sin(3*t)
N: 2^6..2^10
sweep:
  alpha: [0.3, 0.5, 0.7]
  scheme: [l1, bdf2]
