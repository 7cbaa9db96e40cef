## Gourieroux, Monfort and Renne (2019): maximum likelihood

Every fit is the default one, a search of all regimes with penalised Gaussian mixtures, and
has no intercept, as in the paper. The paper's MA matrix Theta is minus ours.

```text
python docs/replication/gmr.py blanchard_quah.csv
```

In Tables 1 and 2 the paper's figures stand in brackets, and ± gives our Monte Carlo error.
Shares are percentages; a coverage has an error of at most 50 / sqrt(replications) points.
"If right" is the coverage among fits in the right regime. As in the paper, estimates beyond
50 are discarded, but we still count them in the share of right regimes.

### Table 1

y_t = e_t + 2 e_{t-1}. We run 1,000 replications with t(5) shocks and with t(10) at T = 500,
and 400 elsewhere; the paper runs 1,000.

| T | Shocks | Kept | Bias | RMSE | MAE | S.D. | Right regime | 75% cover | if right | 95% cover | if right |
| --- | --- | --- | --- | --- | --- | --- | --- | --- | --- | --- | --- |
| 100 | normal | 400 | 0.72 (0.72) | 1.09 ± 0.03 (1.14) | 0.88 (0.95) | 0.82 (0.88) | 52.2 ± 2.5 (49) | 36 (24) | 70 (49) | 46 (35) | 87 (72) |
| 100 | mixture | 400 | 0.00 (-0.02) | 0.20 ± 0.01 (0.22) | 0.15 (0.16) | 0.20 (0.22) | 100.0 ± 0.0 (100) | 80 (72) | 80 (72) | 94 (92) | 94 (92) |
| 100 | t(5) | 1000 | 0.24 (0.31) | 0.74 ± 0.02 (0.88) | 0.51 (0.63) | 0.70 (0.83) | 81.2 ± 1.2 (74) | 60 (48) | 73 (66) | 74 (62) | 91 (84) |
| 100 | t(10) | 400 | 0.52 (0.53) | 1.02 ± 0.03 (1.04) | 0.79 (0.82) | 0.88 (0.90) | 61.0 ± 2.4 (60) | 47 (36) | 77 (60) | 55 (47) | 90 (78) |
| 200 | normal | 400 | 0.78 (0.71) | 1.10 ± 0.02 (1.07) | 0.88 (0.84) | 0.77 (0.79) | 47.0 ± 2.5 (51) | 36 (31) | 76 (60) | 43 (43) | 91 (83) |
| 200 | mixture | 400 | 0.00 (0.00) | 0.15 ± 0.01 (0.13) | 0.12 (0.10) | 0.15 (0.13) | 100.0 ± 0.0 (100) | 73 (74) | 73 (74) | 94 (94) | 94 (94) |
| 200 | t(5) | 1000 | 0.10 (0.15) | 0.49 ± 0.02 (0.57) | 0.30 (0.35) | 0.48 (0.55) | 91.9 ± 0.9 (88) | 68 (64) | 74 (73) | 85 (79) | 93 (90) |
| 200 | t(10) | 400 | 0.43 (0.48) | 0.84 ± 0.03 (0.90) | 0.58 (0.64) | 0.72 (0.76) | 70.8 ± 2.3 (66) | 52 (44) | 73 (66) | 66 (57) | 94 (87) |
| 500 | normal | 400 | 0.77 (0.72) | 1.08 ± 0.03 (1.05) | 0.83 (0.79) | 0.76 (0.76) | 48.8 ± 2.5 (52) | 35 (34) | 72 (65) | 45 (44) | 92 (86) |
| 500 | mixture | 400 | 0.00 (0.00) | 0.09 ± 0.00 (0.08) | 0.07 (0.06) | 0.09 (0.08) | 100.0 ± 0.0 (100) | 72 (73) | 72 (73) | 94 (94) | 94 (94) |
| 500 | t(5) | 1000 | 0.00 (0.01) | 0.17 ± 0.01 (0.23) | 0.11 (0.13) | 0.17 (0.23) | 99.6 ± 0.2 (98) | 77 (73) | 77 (74) | 95 (92) | 96 (94) |
| 500 | t(10) | 1000 | 0.20 (0.23) | 0.57 ± 0.02 (0.61) | 0.31 (0.33) | 0.54 (0.56) | 86.4 ± 1.1 (84) | 64 (63) | 74 (75) | 82 (78) | 95 (92) |

With t(5) shocks the default fit finds the regime more often than the paper's at every T, and
has a smaller RMSE. With normal shocks the regime is not identified, and both toss a coin.

### Table 2

A bivariate MA(1) with one root on each side of the circle. "Right regime" also asks for
|Theta 1,1| < 1 < |Theta 2,2|, as the paper does. We run 1,000 replications at T = 100 and
200, and 200 at T = 500; the paper runs 500.

| T | Theta | Kept | Bias | RMSE | MAE | S.D. | Right regime | 75% cover | if right | 95% cover | if right |
| --- | --- | --- | --- | --- | --- | --- | --- | --- | --- | --- | --- |
| 100 | 1,1 | 1000 | -0.27 (-0.27) | 0.62 ± 0.03 (0.64) | 0.32 (0.33) | 0.55 (0.58) | 80.7 ± 1.2 (80) | 58 (49) | 71 (61) | 74 (68) | 91 (83) |
| 100 | 2,1 | 1000 | -0.18 (-0.07) | 0.62 ± 0.03 (1.47) | 0.40 (0.46) | 0.59 (1.47) | 80.7 ± 1.2 (80) | 61 (60) | 67 (68) | 86 (83) | 94 (91) |
| 100 | 1,2 | 1000 | -0.04 (-0.02) | 0.18 ± 0.01 (0.42) | 0.13 (0.14) | 0.18 (0.42) | 80.7 ± 1.2 (80) | 62 (50) | 67 (55) | 86 (76) | 90 (80) |
| 100 | 2,2 | 1000 | -0.02 (-0.02) | 0.36 ± 0.02 (0.41) | 0.26 (0.25) | 0.36 (0.41) | 80.7 ± 1.2 (80) | 72 (72) | 71 (73) | 91 (90) | 92 (90) |
| 200 | 1,1 | 1000 | -0.07 (-0.09) | 0.29 ± 0.02 (0.35) | 0.11 (0.13) | 0.28 (0.34) | 95.9 ± 0.6 (94) | 70 (67) | 73 (71) | 91 (86) | 94 (92) |
| 200 | 2,1 | 1000 | -0.04 (-0.04) | 0.29 ± 0.01 (0.31) | 0.20 (0.21) | 0.29 (0.31) | 95.9 ± 0.6 (94) | 72 (67) | 74 (71) | 91 (91) | 93 (94) |
| 200 | 1,2 | 1000 | -0.01 (-0.01) | 0.09 ± 0.00 (0.09) | 0.07 (0.06) | 0.09 (0.09) | 95.9 ± 0.6 (94) | 68 (68) | 70 (71) | 92 (87) | 94 (88) |
| 200 | 2,2 | 1000 | 0.00 (-0.01) | 0.19 ± 0.01 (0.18) | 0.15 (0.14) | 0.19 (0.18) | 95.9 ± 0.6 (94) | 73 (73) | 73 (74) | 93 (94) | 93 (94) |
| 500 | 1,1 | 200 | -0.01 (0.00) | 0.04 ± 0.00 (0.07) | 0.03 (0.03) | 0.04 (0.07) | 100.0 ± 0.0 (100) | 75 (76) | 75 (76) | 96 (94) | 96 (94) |
| 500 | 2,1 | 200 | 0.01 (0.00) | 0.13 ± 0.01 (0.13) | 0.11 (0.10) | 0.13 (0.13) | 100.0 ± 0.0 (100) | 72 (71) | 72 (71) | 95 (95) | 95 (96) |
| 500 | 1,2 | 200 | 0.00 (0.00) | 0.04 ± 0.00 (0.04) | 0.04 (0.03) | 0.04 (0.04) | 100.0 ± 0.0 (100) | 74 (73) | 74 (73) | 96 (95) | 96 (95) |
| 500 | 2,2 | 200 | 0.00 (0.00) | 0.11 ± 0.01 (0.10) | 0.09 (0.08) | 0.11 (0.10) | 100.0 ± 0.0 (100) | 76 (77) | 76 (77) | 96 (95) | 96 (95) |

The share of right regimes is the paper's within Monte Carlo error, or a little higher. At
T = 100 the off-diagonal entries have under half its RMSE, and the intervals cover more often.

### Table 3

Order (4, 1) on the Blanchard-Quah data, with standard errors in brackets. The last four rows
are our calculations, in the first column at the printed estimate. "Unpenalised, from there"
is the paper's estimator (`likelihood="schur"`, `penalty=0`), started at that estimate.

| Parameter | Paper | Unpenalised, from there | Default, their regime | Default |
| --- | --- | --- | --- | --- |
| Phi_1 1,1 | 0.641 (0.199) | 0.697 (0.513) | -1.942 (0.780) | -1.582 (0.376) |
| Phi_1 2,1 | -0.229 (0.096) | -0.382 (0.337) | 0.570 (0.277) | 0.448 (0.162) |
| Phi_1 1,2 | -0.832 (0.367) | -0.695 (0.822) | -5.795 (2.398) | -3.994 (0.801) |
| Phi_1 2,2 | 1.744 (0.193) | 1.470 (0.522) | 3.130 (0.754) | 2.356 (0.311) |
| Phi_2 1,1 | 0.233 (0.082) | 0.252 (0.087) | -0.170 (0.254) | -0.087 (0.195) |
| Phi_2 2,1 | -0.029 (0.038) | -0.065 (0.048) | 0.060 (0.077) | 0.022 (0.056) |
| Phi_2 1,2 | 2.039 (0.511) | 1.947 (0.887) | 7.080 (2.774) | 4.824 (0.799) |
| Phi_2 2,2 | -1.271 (0.246) | -1.074 (0.517) | -2.535 (0.880) | -1.559 (0.336) |
| Phi_3 1,1 | -0.332 (0.077) | -0.324 (0.095) | -0.044 (0.194) | 0.007 (0.163) |
| Phi_3 2,1 | 0.035 (0.038) | 0.047 (0.059) | -0.020 (0.062) | -0.051 (0.052) |
| Phi_3 1,2 | -1.467 (0.434) | -1.484 (0.427) | -0.792 (0.810) | -0.238 (0.650) |
| Phi_3 2,2 | 0.609 (0.208) | 0.682 (0.237) | 0.167 (0.322) | -0.083 (0.255) |
| Phi_4 1,1 | 0.164 (0.059) | 0.150 (0.089) | -0.154 (0.154) | -0.156 (0.108) |
| Phi_4 2,1 | -0.012 (0.031) | -0.033 (0.065) | 0.038 (0.053) | 0.058 (0.038) |
| Phi_4 1,2 | 0.321 (0.182) | 0.297 (0.184) | -0.307 (0.519) | -0.342 (0.417) |
| Phi_4 2,2 | -0.101 (0.098) | -0.100 (0.112) | 0.179 (0.174) | 0.194 (0.147) |
| Theta 1,1 | 0.388 (0.191) | 0.439 (0.519) | -2.909 (0.653) | -2.420 (0.611) |
| Theta 2,1 | 0.005 (0.096) | -0.165 (0.340) | 0.899 (0.251) | 1.252 (0.671) |
| Theta 1,2 | -2.048 (0.305) | -1.990 (0.813) | -4.331 (2.399) | -2.046 (7.970) |
| Theta 2,2 | 1.775 (0.148) | 1.484 (0.519) | 1.587 (0.711) | -6.764 (10.536) |
| C 1,1 | 0.555 (0.044) | 0.576 (0.038) | 0.458 (0.085) | 0.471 (0.088) |
| C 2,1 | -0.195 (0.017) | -0.207 (0.014) | 0.059 (0.025) | 0.034 (0.026) |
| C 1,2 | 0.645 (0.059) | 0.684 (0.062) | 0.296 (0.077) | 0.238 (0.082) |
| C 2,2 | -0.006 (0.017) | -0.005 (0.016) | -0.252 (0.025) | -0.009 (0.023) |
| weight 1 | 0.448 (0.115) | 0.445 (0.122) | 0.311 (0.231) | 0.350 (0.113) |
| mean 1 | 0.421 (0.209) | 0.551 (0.245) | 0.995 (0.676) | -0.490 (0.145) |
| std 1 | 1.242 (0.099) | 1.152 (0.097) | 0.793 (0.306) | 0.540 (0.121) |
| weight 2 | 0.286 (0.040) | 0.148 (0.030) | 0.125 (0.028) | 0.189 (0.060) |
| mean 2 | -0.130 (0.020) | -0.128 (0.008) | -2.090 (0.232) | -1.649 (0.399) |
| std 2 | 0.081 (0.012) | 0.004 (0.001) | 0.571 (0.172) | 0.825 (0.234) |
| Theta's eigenvalues | 0.40, 1.77 | 0.19, 1.74 | -1.74, 0.42 | -6.06, -3.12 |
| Smoothed llf | -180.62 | -154.88 | -181.91 | -180.29 |
| Schur llf | -181.89 | -149.70 | -182.00 | -179.57 |
| Long-run effects on output | 0.40, 0.37 | 0.33, 0.48 | 0.50, -0.24 | 0.53, -0.13 |

The default fit does not reproduce the published estimate, and no global search can:

- The unpenalised likelihood is unbounded. The paper's second shock has a narrow component,
  with standard deviation 0.081. From there our optimiser narrows it to 0.004 and gains over
  30 in `llf`, while the coefficients stay within one of their new standard errors.
- The penalty rules such spikes out. The default fit has about the paper's `llf` without one,
  but other coefficients, and both roots inside the circle.
- The data hardly choose. The paper's regime trails by 1.5 in penalised log-likelihood and the
  fundamental one by 3.2. The summary warns of the tie, and that a shock looks Gaussian.

### Figures 4 and 5

![Fitted, kernel and normal densities of the shocks](/figures/gmr_densities.png)

![Responses of the published model, two default fits and the Blanchard-Quah VAR](/figures/gmr_responses.png)

The first row of densities and the solid responses are the paper's figures, redrawn from its
printed estimate. As the paper says, both shocks move output in the long run, and the second
leaves unemployment unchanged on impact. The default fits keep the shape of the responses to
the second shock, but reverse its long-run effect on output and differ on the first shock.
