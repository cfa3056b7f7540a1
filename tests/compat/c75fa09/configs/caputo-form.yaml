# Equation (11) of Dimitrov, Dimov and Todorov is their (9) in Caputo derivatives, for α <= 0.5.
# Both have the solution 2 E_α(-t^α) + E_α(-2 t^α).
title: The three-term equation in its Caputo and its sequential form
m: 6
cases:
  - label: Caputo form (11)
    equation: multi-term
    parameters: {a: 0.4}
    orders: [2*a, a, 0]
    coefficients: [1, 3, 2]
    initial: 3
    forcing: -4*t^(-a)/gamma(1 - a)
  - label: sequential form (9)
    equation: three-term
    alpha: 0.4
