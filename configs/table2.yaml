# D^α y + B y = 0, y(0) = 1, with m Taylor terms subtracted.
# The published figures are Table 2 of Dimitrov, Dimov and Todorov.
title: "NS1(1), the L1 scheme, on the regularised two-term equation (the paper's Table 2)"
equation: two-term
scheme: l1
h: 0.00625..0.00078125
cases:
  - alpha: 0.3
    B: 1
    m: 7
    published:
      errors: [0.7428e-7, 0.2338e-7, 0.7322e-8, 0.2286e-8]
      orders: [1.6596, 1.6681, 1.6746, 1.6797]
      errata:
        - {row: 1, error: 0.7428e-5, reason: The exponent is 2 too small.}
        - {row: 2, error: 0.2338e-5, reason: The exponent is 2 too small.}
        - {row: 3, error: 0.7322e-6, reason: The exponent is 2 too small.}
        - {row: 4, error: 0.2286e-6, reason: The exponent is 2 too small.}
  - alpha: 0.5
    B: 2
    m: 4
    published:
      errors: [0.4811e-3, 0.1713e-3, 0.6085e-4, 0.2159e-4]
      orders: [1.4858, 1.4901, 1.4931, 1.4951]
  - alpha: 0.7
    B: 3
    m: 3
    published:
      errors: [0.2821e-2, 0.1148e-2, 0.4671e-3, 0.1899e-3]
      orders: [1.2943, 1.2966, 1.2980, 1.2988]
