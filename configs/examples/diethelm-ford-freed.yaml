# The nonlinear test equation of Diethelm, Ford and Freed, whose solution is known.
title: Diethelm-Ford-Freed equation
equation: system
rhs: >-
  40320/gamma(9 - alpha)*t^(8 - alpha)
  - 3*gamma(5 + alpha/2)/gamma(5 - alpha/2)*t^(4 - alpha/2)
  + 9/4*gamma(alpha + 1) + (1.5*t^(alpha/2) - t^4)^3 - y^1.5
initial: 0
exact: t^8 - 3*t^(4 + alpha/2) + 9/4*t^alpha
sweep: {alpha: [0.25, 0.5]}
