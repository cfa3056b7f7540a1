# y^[2α] + 3 y^(α) + 2 y = 0, y(0) = 3, y^(α)(0) = -4, with m Taylor terms subtracted.
# The published figures are Table 7 of Dimitrov, Dimov and Todorov.
title: "NS3(1), NS3(2) and NS3(4) on the regularised three-term equation with α = 0.5 (the paper's Table 7)"
equation: three-term
alpha: 0.5
start: [0]
h: 0.00625..0.00078125
cases:
  - scheme: l1
    m: 4
    published:
      errors: [0.8076e-3, 0.2872e-3, 0.1019e-3, 0.3608e-4]
      orders: [1.4835, 1.4915, 1.4955, 1.4975]
  - scheme: l1-zeta
    m: 3
    published:
      errors: [0.4197e-3, 0.1109e-3, 0.2886e-4, 0.7473e-5]
      orders: [1.8868, 1.9195, 1.9429, 1.9491]
  - scheme: zeta
    m: 5
    published:
      errors: [0.6085e-4, 0.1498e-4, 0.3698e-5, 0.9157e-6]
      orders: [2.0257, 2.0224, 2.0179, 2.0138]
