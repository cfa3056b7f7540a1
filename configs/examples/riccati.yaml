# D^0.7 y = cos t - y^2, y(0) = 0.5.
title: Taylor subtraction on a nonlinear Riccati equation
equation: system
alpha: 0.7
rhs: cos(t) - y^2
initial: 0.5
N: 160..1280
sweep: {scheme: [l1, l1-zeta, zeta]}
