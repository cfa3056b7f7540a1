# D^α y + B y = 0, y(0) = 1, solved as it stands.
# The published figures are Table 1 of Dimitrov, Dimov and Todorov.
title: "The two-term equation without subtraction, where the order falls to α (the paper's Table 1)"
note: >-
  The published figures come from this first step, which leaves B out and so suits only B = 1.
  The example table1-corrected has B in it.
equation: two-term
m: none
start: [1/(1 + gamma(2 - alpha)*h^alpha)]
h: 0.00625..0.00078125
cases:
  - alpha: 0.3
    B: 1
    scheme: l1
    published:
      errors: [0.3344e-1, 0.2863e-1, 0.2429e-1, 0.2045e-1]
      orders: [0.2089, 0.2242, 0.2372, 0.2482]
  - alpha: 0.5
    B: 2
    scheme: l1
    published:
      errors: [0.9063e-1, 0.6743e-1, 0.4946e-1, 0.3591e-1]
      orders: [0.3987, 0.4265, 0.4471, 0.4621]
  - alpha: 0.7
    B: 3
    scheme: l1-zeta
    published:
      errors: [0.6385e-1, 0.4046e-1, 0.2536e-1, 0.1578e-1]
      orders: [0.6332, 0.6583, 0.6741, 0.6840]
