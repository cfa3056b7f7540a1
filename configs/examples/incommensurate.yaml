# D^0.8 y + 2 D^0.35 y + y = cos t, y(0) = 2.
title: Taylor subtraction with incommensurate orders
equation: multi-term
orders: [0.8, 0.35, 0]
coefficients: [1, 2, 1]
initial: 2
forcing: cos(t)
N: 160..1280
sweep: {scheme: [l1, l1-zeta, zeta]}
