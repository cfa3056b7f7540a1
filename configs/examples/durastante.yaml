# The equation of Diethelm, Ford and Freed, with |y| for y, since the coarsest solutions go negative.
# The published figures are from Fabio Durastante's course "An introduction to fractional calculus"
# (Pisa, 2022), lecture 3.
title: The explicit rectangle rule and the Adams method, against published errors
note: >-
  The published errors are from F. Durastante, An introduction to fractional calculus (Pisa, 2022),
  lecture 3.
equation: system
alpha: 0.25
rhs: >-
  40320/gamma(9 - alpha)*t^(8 - alpha)
  - 3*gamma(5 + alpha/2)/gamma(5 - alpha/2)*t^(4 - alpha/2)
  + 9/4*gamma(alpha + 1) + (1.5*t^(alpha/2) - t^4)^3 - abs(y)^1.5
initial: 0
exact: t^8 - 3*t^(4 + alpha/2) + 9/4*t^alpha
m: none
cases:
  - label: rectangle-explicit
    scheme: rectangle-explicit
    N: [2, 4, 8, 16, 32, 64]
    published:
      errors: [1.42, 4.17e-1, 2.13e-1, 1.03e-1, 5.04e-2, 2.44e-2]
  - label: adams, coarse
    scheme: adams
    N: [2, 4, 8, 16, 32, 64]
    published:
      errors: [2.75, 1.80, 8.37e-1, 2.45e-1, 6.57e-2, 2.02e-2]
  - label: adams, fine
    scheme: adams
    N: [512, 1024, 2048, 4096, 8192, 16384]
    published:
      errors: [9.33e-4, 3.58e-4, 1.40e-4, 5.56e-5, 2.23e-5, 9.00e-6]
