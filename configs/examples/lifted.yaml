# D^0.7 y = cos t - y^2, y(0) = 0.5. The orders that these schemes have on smooth solutions are
# 1.7, 2.3 and 2. On a uniform mesh they reach them only with subtraction.
title: Subtraction lifts the standard schemes to their smooth orders
equation: system
alpha: 0.7
rhs: cos(t) - y^2
initial: 0.5
N: 160..1280
cases:
  - {label: adams, scheme: adams, m: none}
  - {label: "adams, subtraction", scheme: adams}
  - {label: l1-2, scheme: l1-2, m: none}
  - {label: "l1-2, subtraction", scheme: l1-2}
  - {label: l2-1sigma, scheme: l2-1sigma, m: none}
  - {label: "l2-1sigma, subtraction", scheme: l2-1sigma}
