# Table 1 with each scheme's own first step, u_1 = 1/(1 + B Γ(2-α) h^α).
title: Table 1 with B in the first step
equation: two-term
m: none
h: 0.00625..0.00078125
cases:
  - {alpha: 0.3, B: 1, scheme: l1}
  - {alpha: 0.5, B: 2, scheme: l1}
  - {alpha: 0.7, B: 3, scheme: l1-zeta}
