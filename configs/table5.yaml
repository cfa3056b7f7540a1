# y^[2α] + 3 y^(α) + 2 y = 0, y(0) = 3, y^(α)(0) = -4, with m Taylor terms subtracted.
# The published figures are Table 5 of Dimitrov, Dimov and Todorov.
title: "NS2(2), of order min(2, 3 - 2α), on the regularised three-term equation (the paper's Table 5)"
equation: three-term
scheme: l1-zeta
start: [0]
h: 0.00625..0.00078125
cases:
  - alpha: 0.3
    m: 9
    published:
      errors: [0.7315e-3, 0.1902e-3, 0.4886e-4, 0.1245e-4]
      orders: [1.9149, 1.9429, 1.9610, 1.9728]
  - alpha: 0.4
    m: 6
    published:
      errors: [0.7261e-4, 0.1968e-4, 0.5231e-5, 0.1372e-5]
      orders: [1.8455, 1.8838, 1.9110, 1.9306]
  - alpha: 0.7
    m: 5
    published:
      errors: [0.5906e-3, 0.1956e-3, 0.6478e-4, 0.2145e-4]
      orders: [1.5957, 1.5945, 1.5941, 1.5943]
