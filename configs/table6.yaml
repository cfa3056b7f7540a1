# y^[2α] + 3 y^(α) + 2 y = 0, y(0) = 3, y^(α)(0) = -4, with m Taylor terms subtracted.
# The published figures are Table 6 of Dimitrov, Dimov and Todorov.
title: "NS2(4), of order 3 - 2α, on the regularised three-term equation (the paper's Table 6)"
equation: three-term
scheme: zeta
start: [0]
h: 0.00625..0.00078125
cases:
  - alpha: 0.3
    m: 14
    published:
      errors: [0.1202e-2, 0.2202e-3, 0.4052e-4, 0.7486e-5]
      orders: [2.4521, 2.4481, 2.4423, 2.4363]
  - alpha: 0.4
    m: 10
    published:
      errors: [0.3205e-3, 0.6799e-4, 0.1449e-4, 0.3101e-5]
      orders: [2.2431, 2.2369, 2.2303, 2.2242]
  - alpha: 0.7
    m: 6
    published:
      errors: [0.5709e-3, 0.1874e-3, 0.6161e-4, 0.2027e-4]
      orders: [1.6080, 1.6069, 1.6052, 1.6037]
