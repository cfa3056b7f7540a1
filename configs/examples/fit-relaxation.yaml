# fdesolve fit fit-relaxation --plot fit.png
# Stress relaxation after a step in strain. Both models have a Mittag-Leffler function y, which
# falls from 1; the Zener solid keeps a modulus Ginf, and the Maxwell liquid none.
title: Relaxation of a material (simulated data)
equation: two-term
alpha: a
B: tau^-a
data: {file: data/simulated-relaxation.csv, time: time}
residual: log
cases:
  - label: Zener solid
    observe: {modulus: Ginf + (G0 - Ginf)*y}
    fit: {a: 0.5, tau: {start: 1, min: 1e-6}, G0: 900, Ginf: 100}
  - label: Maxwell liquid
    observe: {modulus: G0*y}
    fit: {a: 0.5, tau: {start: 1, min: 1e-6}, G0: 900}
