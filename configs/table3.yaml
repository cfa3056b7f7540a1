# D^α y + B y = 0, y(0) = 1, with m Taylor terms subtracted.
# The published figures are Table 3 of Dimitrov, Dimov and Todorov.
title: "NS1(2), of second order, on the regularised two-term equation (the paper's Table 3)"
equation: two-term
scheme: l1-zeta
start: [0]
h: 0.00625..0.00078125
cases:
  - alpha: 0.3
    B: 1
    m: 8
    published:
      errors: [0.9068e-6, 0.2297e-6, 0.5790e-7, 0.1455e-7]
      orders: [1.9692, 1.9809, 1.9882, 1.9927]
  - alpha: 0.5
    B: 2
    m: 5
    published:
      errors: [0.2333e-4, 0.6148e-5, 0.1593e-5, 0.4081e-6]
      orders: [1.8861, 1.9240, 1.9484, 1.9645]
  - alpha: 0.7
    B: 3
    m: 2
    published:
      errors: [0.2789e-3, 0.6715e-4, 0.1597e-4, 0.3771e-5]
      orders: [2.0586, 2.0545, 2.0718, 2.0826]
