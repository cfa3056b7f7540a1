# No equation is solved: each scheme's formula is applied to the function.
title: Formulas for the Caputo derivative of a smooth function
equation: derivative
alpha: 0.5
function: t^4*exp(-t)
N: 2^6..2^10
sweep:
  scheme: [l1, l1-zeta, zeta, l1-2, l2-1sigma, bdf3]
