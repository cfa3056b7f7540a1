title: "Every key: 50% of α_1 & more"
note: =A note
T: 2
parameters: {k: 2}
N: [16, 32]
cases:
  - {equation: two-term, alpha: 1.5, B: k, initial: [1, 0.5], forcing: cos(t), scheme: bdf2, norm: final}
  - {equation: three-term, alpha: 0.4, coefficients: [1, 3, 2], initial: [3, -4], scheme: NS2(2), m: 5, start: [0]}
  - {equation: sequential, alpha: 1/3, coefficients: [1, 2, 1], initial: [1, 0], scheme: 4, start: [exact, exact]}
  - {equation: multi-term, orders: [0.8, 0.35, 0], coefficients: [1, 2, 1], initial: 2, forcing: heaviside(1 - t), breakpoints: [1], scheme: l1, m: none, grading: 2}
  - {equation: system, alpha: [1.3, 0.8], variables: [u, v], rhs: [-v, u - k*v], initial: [1, 0], initial_slope: 1, scheme: gl, h: [1/8, 1/16], label: mixed}
  - equation: two-term
    α: 0.5
    B: 2
    scheme: trapezoid
    m: none
    grading: auto
    exact: erfcx(2*sqrt(t))
