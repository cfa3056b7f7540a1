# fdesolve fit fit-driven --plot fit.png
# A capacitor's charge under a recorded voltage, which is held from one sample to the next.
title: A driven system (simulated data)
equation: system
variables: q
alpha: a
rhs: k*(C*v - q)
initial: 0
data: {file: data/simulated-driven.csv, time: time}
inputs:
  v: {column: voltage, between: hold}
observe: {charge: q}
fit: {a: 0.8, k: 0.5, C: 1}
