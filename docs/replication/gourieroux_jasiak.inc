## Gourieroux and Jasiak (2018)

The paper's four figures concern an AR(1) source of variance 1 plus noise of variance sigma^2. R_hk is the correlation
between the sum of the next h values and the sum of the last k. The comparison is with the numbers and statements in the
paper's text.

### Figures 1 and 2

![R_hh by horizon, and contours of R_hk](/figures/gourieroux_jasiak_theory.png)

| rho | sigma^2 | R_11 | Largest R_hh | At h |
|---|---|---|---|---|
| 0.8 | 10 | 0.073 | 0.133 | 4 |
| 0.9 | 20 | 0.043 | 0.140 | 9 |
| 0.99 | 100 | 0.010 | 0.233 | 81 |
| 0.995 | 10 | 0.090 | 0.698 | 51 |

All four curves have the paper's hump. The paper reads from Figure 2 that the best k equals h. That holds only at the
peak: R_hk is a function of h times the same function of k, so the best k is the last column's value for every h.

### Figures 3 and 4

![A simulated series, and estimates of R_hh](/figures/gourieroux_jasiak_sample.png)

The paper fits one sample with T = 400, rho = 0.99 and sigma^2 = 10. We fit 200, with normal errors and a known mean, and
estimate the source's variance too.

| | Paper | Our median | Our quartiles | Share at or below the paper's (Monte Carlo error) |
|---|---|---|---|---|
| rho | 0.904 | 0.988 | 0.969, 0.994 | 12.5% (2.3) |
| sigma^2 | 10.23 | 9.90 | 9.40, 10.36 | 69.0% (3.3) |

The paper's estimates are within our spread. The design is weakly identified, and 76% of the fits give a warning.

| h | True R_hh | From the fit: median | RMSE | Overlapping sums: median | RMSE |
|---|---|---|---|---|---|
| 1 | 0.090 | 0.086 | 0.061 (0.004) | 0.083 | 0.074 (0.004) |
| 10 | 0.460 | 0.391 | 0.207 (0.010) | 0.396 | 0.210 (0.010) |
| 50 | 0.587 | 0.490 | 0.294 (0.013) | 0.526 | 0.340 (0.021) |
| 100 | 0.477 | 0.394 | 0.288 (0.010) | 0.320 | 0.538 (0.027) |
| 150 | 0.377 | 0.293 | 0.276 (0.010) | 0.432 | 0.759 (0.027) |

As in the paper, the fitted curve has the hump but lies too low, and the regression on overlapping sums breaks down at
long horizons. In the paper's sample it tends to 1. Across samples it tends to 1 or to -1.

```text
python docs/replication/gourieroux_jasiak.py --replications 200
```
