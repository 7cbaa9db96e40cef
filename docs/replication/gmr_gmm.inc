## Gourieroux, Monfort and Renne (2019): 2SLS-GMM

These are default fits by `method="gmm"`, in the paper's signs (Theta = -M). In Tables 1 and 2 a cell reads "ours (Monte
Carlo error) / published", and shares are in percent. Bold marks a figure that is further from its ideal than the paper's
by over two errors of the difference. "If right" is the coverage among the fits in the right regime.

### Table 1, GMM panel

An MA(1) with Theta = -2 and no intercept; 400 replications a row, against the paper's 1,000.

| T | Shocks | Bias | RMSE | MAE | S.D. | Right regime | 75% cover | if right | 95% cover | if right |
| --- | --- | --- | --- | --- | --- | --- | --- | --- | --- | --- |
| 100 | normal | **0.62 (0.05) / 0.29** | 1.18 (0.02) / 1.55 | 1.02 (0.03) / 1.17 | 1.00 (0.03) / 1.52 | **52 (2) / 60** | 39 (3) / 40 | 75 (3) / 65 | **49 (3) / 58** | 93 (2) / 95 |
| 100 | mixture | -0.08 (0.04) / -0.12 | 0.80 (0.04) / 1.31 | 0.59 (0.03) / 0.94 | 0.80 (0.04) / 1.30 | 94 (1) / 81 | 66 (2) / 51 | 71 (3) / 63 | 85 (2) / 74 | 90 (1) / 91 |
| 100 | t(5) | 0.18 (0.05) / 0.31 | 1.00 (0.04) / 1.47 | 0.76 (0.03) / 1.13 | 0.98 (0.05) / 1.44 | 77 (2) / 61 | 52 (2) / 40 | 67 (3) / 65 | 71 (2) / 59 | 93 (2) / 94 |
| 100 | t(10) | 0.41 (0.06) / 0.40 | 1.16 (0.03) / 1.93 | 0.98 (0.03) / 1.20 | 1.09 (0.03) / 1.89 | 60 (3) / 58 | 41 (3) / 39 | 69 (3) / 67 | 56 (3) / 57 | 94 (1) / 96 |
| 200 | normal | **0.72 (0.05) / 0.47** | 1.14 (0.02) / 1.11 | 0.97 (0.03) / 0.91 | 0.88 (0.02) / 1.00 | **48 (3) / 61** | 36 (2) / 40 | 75 (3) / 65 | **48 (3) / 57** | 98 (1) / 94 |
| 200 | mixture | **-0.09 (0.02) / -0.01** | 0.48 (0.02) / 0.82 | 0.37 (0.01) / 0.61 | 0.47 (0.02) / 0.82 | 99 (0) / 88 | 77 (2) / 56 | 77 (2) / 64 | 94 (1) / 80 | 94 (1) / 90 |
| 200 | t(5) | 0.07 (0.03) / 0.28 | 0.69 (0.03) / 0.99 | 0.50 (0.02) / 0.78 | 0.68 (0.03) / 0.95 | 88 (2) / 71 | 67 (2) / 45 | 76 (2) / 63 | 84 (2) / 66 | 97 (1) / 92 |
| 200 | t(10) | 0.41 (0.04) / 0.49 | 0.92 (0.03) / 1.10 | 0.71 (0.03) / 0.91 | 0.83 (0.02) / 0.98 | 70 (2) / 60 | 52 (3) / 39 | 74 (3) / 64 | 66 (2) / 57 | 95 (1) / 93 |
| 500 | normal | **0.75 (0.04) / 0.53** | **1.10 (0.02) / 0.97** | **0.89 (0.03) / 0.74** | 0.81 (0.01) / 0.81 | **49 (2) / 62** | 38 (2) / 43 | 77 (3) / 69 | **48 (2) / 58** | **98 (1) / 94** |
| 500 | mixture | **-0.08 (0.01) / -0.03** | 0.32 (0.01) / 0.38 | 0.25 (0.01) / 0.27 | 0.31 (0.01) / 0.38 | 100 (0) / 98 | 72 (2) / 70 | 72 (2) / 72 | 93 (1) / 92 | 93 (1) / 94 |
| 500 | t(5) | -0.02 (0.02) / 0.15 | 0.36 (0.02) / 0.67 | 0.25 (0.01) / 0.46 | 0.36 (0.03) / 0.65 | 98 (1) / 84 | 72 (2) / 55 | 73 (2) / 66 | 93 (1) / 78 | 95 (1) / 93 |
| 500 | t(10) | 0.28 (0.03) / 0.42 | 0.72 (0.03) / 0.90 | 0.48 (0.03) / 0.67 | 0.67 (0.02) / 0.79 | 79 (2) / 68 | 64 (2) / 46 | 81 (2) / 68 | 78 (2) / 65 | **98 (1) / 95** |

With non-normal shocks the RMSE is lower and the right regime more frequent in every row. Three things remain:

- With normal shocks nothing identifies the regime. An even-handed search is right half of the time, which gives a bias of
  0.75, midway between -2 and -1/2. Ours does that; the paper's 60% cannot come from the data.
- With the mixture our bias is about -0.08. Theta is a ratio, so its estimates are skewed away from zero. In the paper the
  fits in the wrong regime, each 1.5 too high, pull the other way.
- At T = 500 with t(10) shocks, the 95% intervals are a little too wide in the right regime.

### Table 2, GMM panel

The bivariate MA(1); 200 replications for each T, against the paper's 500.

| T | Theta | Bias | RMSE | MAE | S.D. | Right regime | 75% cover | if right | 95% cover | if right |
| --- | --- | --- | --- | --- | --- | --- | --- | --- | --- | --- |
| 100 | 1,1 | -0.57 (0.06) / -1.01 | 1.12 (0.11) / 1.71 | 0.65 (0.06) / 1.13 | 0.96 (0.10) / 1.38 | 61 (3) / 36 | 52 (3) / 38 | 76 (4) / 59 | 74 (3) / 66 | 94 (2) / 87 |
| 100 | 2,1 | -0.02 (0.13) / -0.31 | 1.84 (0.33) / 2.16 | 1.02 (0.11) / 1.44 | 1.84 (0.33) / 2.14 | 61 (3) / 36 | 58 (3) / 50 | 61 (4) / 54 | 87 (2) / 73 | 88 (3) / 76 |
| 100 | 1,2 | -0.03 (0.02) / -0.03 | 0.36 (0.04) / 0.66 | 0.23 (0.02) / 0.42 | 0.36 (0.05) / 0.66 | 61 (3) / 36 | 56 (4) / 51 | 55 (5) / 46 | 78 (3) / 73 | 80 (4) / 71 |
| 100 | 2,2 | -0.25 (0.06) / 0.33 | 0.84 (0.07) / 1.27 | 0.59 (0.04) / 0.95 | 0.80 (0.07) / 1.22 | 61 (3) / 36 | 56 (3) / 44 | 54 (5) / 63 | 84 (3) / 59 | 90 (3) / 85 |
| 200 | 1,1 | -0.30 (0.04) / -0.96 | 0.70 (0.06) / 1.33 | 0.36 (0.04) / 1.00 | 0.63 (0.05) / 0.93 | 81 (3) / 42 | 66 (3) / 38 | 80 (3) / 73 | 78 (3) / 54 | 93 (2) / 90 |
| 200 | 2,1 | -0.11 (0.06) / -0.04 | 0.82 (0.10) / 1.33 | 0.52 (0.04) / 1.01 | 0.81 (0.09) / 1.34 | 81 (3) / 42 | 67 (3) / 59 | 69 (4) / 66 | 89 (2) / 78 | 93 (2) / 84 |
| 200 | 1,2 | -0.02 (0.01) / 0.00 | 0.15 (0.01) / 0.44 | 0.12 (0.01) / 0.33 | 0.15 (0.01) / 0.44 | 81 (3) / 42 | 60 (3) / 56 | 61 (4) / 52 | 88 (2) / 75 | 90 (2) / 70 |
| 200 | 2,2 | **-0.12 (0.03) / -0.01** | 0.50 (0.03) / 0.80 | 0.40 (0.02) / 0.57 | 0.48 (0.03) / 0.80 | 81 (3) / 42 | 65 (3) / 58 | 64 (4) / 65 | 86 (2) / 78 | 86 (3) / 87 |
| 500 | 1,1 | -0.09 (0.02) / -0.53 | 0.34 (0.06) / 0.92 | 0.14 (0.02) / 0.58 | 0.33 (0.05) / 0.75 | 95 (2) / 67 | 70 (3) / 53 | 74 (3) / 78 | 92 (2) / 64 | 96 (1) / 92 |
| 500 | 2,1 | -0.01 (0.03) / 0.02 | 0.39 (0.05) / 0.73 | 0.25 (0.02) / 0.56 | 0.39 (0.05) / 0.74 | 95 (2) / 67 | 76 (3) / 69 | 77 (3) / 76 | 90 (2) / 87 | 93 (2) / 91 |
| 500 | 1,2 | 0.00 (0.01) / 0.01 | 0.08 (0.01) / 0.23 | 0.06 (0.00) / 0.18 | 0.08 (0.01) / 0.23 | 95 (2) / 67 | 76 (3) / 68 | 78 (3) / 71 | 94 (2) / 86 | 94 (2) / 88 |
| 500 | 2,2 | -0.04 (0.02) / -0.06 | 0.30 (0.02) / 0.34 | 0.23 (0.01) / 0.25 | 0.29 (0.02) / 0.33 | 95 (2) / 67 | 74 (3) / 72 | 72 (3) / 72 | 90 (2) / 93 | 90 (2) / 94 |

Every RMSE is lower than the paper's. The one bold bias is a quarter of that entry's standard deviation.

### Table 3, GMM column

Order (4, 1) on Blanchard and Quah's data, with standard errors in brackets. The paper's errors for the cumulants repeat
those of Theta, and are left out.

| Parameter | Paper | Default | `moments="paper"` |
| --- | --- | --- | --- |
| Phi_1 1,1 | 0.883 (0.540) | 0.884 (0.545) | 0.884 (0.545) |
| Phi_1 2,1 | -0.425 (0.355) | -0.425 (0.221) | -0.425 (0.221) |
| Phi_1 1,2 | 0.064 (1.323) | 0.064 (1.169) | 0.064 (1.169) |
| Phi_1 2,2 | 1.153 (0.722) | 1.153 (0.544) | 1.153 (0.544) |
| Phi_2 1,1 | 0.210 (0.166) | 0.211 (0.165) | 0.211 (0.165) |
| Phi_2 2,1 | -0.069 (0.088) | -0.070 (0.072) | -0.070 (0.072) |
| Phi_2 1,2 | 1.187 (1.661) | 1.187 (1.495) | 1.187 (1.495) |
| Phi_2 2,2 | -0.565 (0.904) | -0.565 (0.664) | -0.565 (0.664) |
| Phi_3 1,1 | -0.165 (0.172) | -0.166 (0.134) | -0.166 (0.134) |
| Phi_3 2,1 | 0.019 (0.091) | 0.019 (0.066) | 0.019 (0.066) |
| Phi_3 1,2 | -1.763 (0.995) | -1.763 (0.815) | -1.763 (0.815) |
| Phi_3 2,2 | 0.600 (0.688) | 0.601 (0.333) | 0.601 (0.333) |
| Phi_4 1,1 | 0.048 (0.107) | 0.049 (0.076) | 0.049 (0.076) |
| Phi_4 2,1 | 0.016 (0.072) | 0.016 (0.036) | 0.016 (0.036) |
| Phi_4 1,2 | 0.604 (0.490) | 0.605 (0.366) | 0.605 (0.366) |
| Phi_4 2,2 | -0.198 (0.320) | -0.199 (0.167) | -0.199 (0.167) |
| Theta 1,1 | 0.814 (0.328) | 1.218 (0.339) | 0.927 (1.015) |
| Theta 2,1 | -0.468 (0.126) | -0.341 (0.093) | -0.479 (0.273) |
| Theta 1,2 | -2.733 (0.858) | 0.159 (1.041) | -2.622 (2.828) |
| Theta 2,2 | 1.496 (0.393) | 0.049 (0.354) | 1.356 (0.827) |
| C 1,1 | 0.298 (0.092) | 0.351 (0.135) | 0.341 (0.582) |
| C 2,1 | 0.172 (0.028) | 0.116 (0.042) | 0.202 (0.143) |
| C 1,2 | 0.689 (0.082) | 0.606 (0.126) | 0.665 (0.200) |
| C 2,2 | 0.007 (0.072) | -0.243 (0.041) | 0.006 (0.139) |
| kappa3.shock1 | 3.136 | 0.075 (0.189) | 0.676 (2.404) |
| kappa3.shock2 | 0.071 | -0.537 (0.428) | 0.113 (0.410) |
| kappa4.shock1 | 19.828 | -0.637 (0.564) | 8.254 (13.654) |
| kappa4.shock2 | 1.459 | 2.454 (1.253) | 1.766 (1.654) |
| Roots inside | 1 | 1 | 1 |
| J with 0, 1, 2 inside |  | 13.8, 13.7, 15.3 | 7.3, 7.0, 7.3 |

The AR estimates are the paper's, which truncates the last digit. Their standard errors are those that linearmodels' formula
gives with our Bartlett kernel, and are mostly smaller than the paper's.

With the paper's moments, every entry of Theta and C is within about one published standard error of the published value; the
weights [differ](gmm.md#departures-from-the-paper). The default moments give another MA part. Both choose the paper's regime,
but by less than 2 in J, and the instruments are weak: 159 rows do not settle this model by moments.

```text
python docs/replication/gmr_gmm.py --tables 1 --replications 400
python docs/replication/gmr_gmm.py --tables 2 --replications 200
python docs/replication/gmr_gmm.py blanchard_quah.csv --tables 3
```
