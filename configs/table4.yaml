# D^α y + B y = 0, y(0) = 1, with m Taylor terms subtracted.
# The published figures are Table 4 of Dimitrov, Dimov and Todorov.
title: "NS1(4), of order 3 - α, on the regularised two-term equation (the paper's Table 4)"
equation: two-term
scheme: zeta
start: [0, 0]
h: 0.00625..0.00078125
cases:
  - alpha: 0.3
    B: 1
    m: 8
    published:
      errors: [0.1468e-5, 0.2329e-6, 0.3675e-7, 0.5776e-8]
      orders: [2.6281, 2.6565, 2.6637, 2.6699]
      errata:
        - {row: 1, order: 2.6481, reason: One digit is misprinted.}
  - alpha: 0.5
    B: 2
    m: 6
    published:
      errors: [0.5705e-5, 0.1011e-5, 0.1789e-6, 0.3164e-7]
      orders: [2.4902, 2.4963, 2.4985, 2.4995]
  - alpha: 0.7
    B: 3
    m: 5
    published:
      errors: [0.8051e-4, 0.1638e-4, 0.3331e-5, 0.6767e-6]
      orders: [2.2933, 2.2968, 2.2984, 2.2992]
