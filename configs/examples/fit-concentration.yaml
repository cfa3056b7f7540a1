# fdesolve fit fit-concentration --whole-orders --plot fit.png
# Three samples at each time. The scatter is in proportion to the value, hence log residuals.
title: A concentration curve (simulated data)
equation: system
variables: c
alpha: a
rhs: -k*c
initial: c0
data: {file: data/simulated-concentration.csv, time: time}
observe: {conc: c}
residual: log
fit: {a: 0.9, k: 0.5, c0: 8}
