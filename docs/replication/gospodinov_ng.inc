## Gospodinov and Ng (2015)

These are default fits of T = 500 rows, without an intercept in Tables 1 to 3, where the paper has 1,000 replications. A cell
reads "ours (Monte Carlo error) / published". Bold marks a figure that is further from its ideal than the paper's by over two
errors of the difference. The paper's GMM is our `"cumulant"`, and its Gaussian QML our `dist="normal"`.

### Table 1

An MA(1) with GLD errors of the given skewness and kurtosis 3; 200 replications. The paper's infeasible estimator, which
knows the variance, is left out.

| Method | Errors | θ | Mean | Median | P(abs ≥ 1) | Std. |
| --- | --- | --- | --- | --- | --- | --- |
| cumulant | 0 | 0.5 | 1.224 (0.055) / 1.392 | 0.633 (0.322) / 1.692 | 0.460 (0.037) / 0.578 | 0.808 (0.018) / 0.790 |
| cumulant | 0 | 0.7 | 1.016 (0.030) / 1.152 | 0.871 (0.060) / 1.117 | 0.425 (0.037) / 0.564 | 0.429 (0.016) / 0.428 |
| cumulant | 0 | 1.0 | 1.031 (0.020) / 1.057 | 0.986 (0.014) / 1.004 | 0.455 (0.035) / 0.509 | 0.277 (0.015) / 0.279 |
| cumulant | 0 | 1.5 | 1.083 (0.034) / 1.144 | 0.918 (0.111) / 1.105 | 0.475 (0.035) / 0.547 | **0.505 (0.016) / 0.467** |
| cumulant | 0 | 2.0 | 1.321 (0.056) / 1.353 | 1.519 (0.451) / 1.600 | 0.510 (0.036) / 0.563 | **0.848 (0.021) / 0.783** |
| cumulant | 0.35 | 0.5 | 0.595 (0.027) / 0.823 | 0.499 (0.008) / 0.518 | 0.060 (0.017) / 0.223 | 0.381 (0.053) / 0.615 |
| cumulant | 0.35 | 0.7 | 0.750 (0.016) / 0.903 | 0.697 (0.011) / 0.773 | 0.110 (0.023) / 0.262 | 0.231 (0.021) / 0.368 |
| cumulant | 0.35 | 1.0 | 1.017 (0.020) / 1.057 | 0.992 (0.019) / 1.020 | 0.470 (0.035) / 0.543 | 0.280 (0.016) / 0.264 |
| cumulant | 0.35 | 1.5 | 1.460 (0.027) / 1.367 | 1.510 (0.034) / 1.427 | 0.875 (0.022) / 0.808 | 0.397 (0.019) / 0.414 |
| cumulant | 0.35 | 2.0 | 1.931 (0.033) / 1.757 | 1.988 (0.027) / 1.950 | 0.920 (0.019) / 0.827 | 0.504 (0.035) / 0.642 |
| cumulant | 0.6 | 0.5 | 0.505 (0.008) / 0.552 | 0.487 (0.005) / 0.493 | 0.005 (0.005) / 0.034 | 0.115 (0.023) / 0.260 |
| cumulant | 0.6 | 0.7 | 0.701 (0.009) / 0.738 | 0.683 (0.011) / 0.690 | 0.020 (0.010) / 0.062 | 0.125 (0.006) / 0.203 |
| cumulant | 0.6 | 1.0 | 1.023 (0.014) / 1.042 | 1.008 (0.009) / 1.009 | 0.535 (0.035) / 0.528 | 0.220 (0.018) / 0.237 |
| cumulant | 0.6 | 1.5 | **1.555 (0.019) / 1.514** | 1.531 (0.020) / 1.527 | 1.000 (0.000) / 0.964 | 0.269 (0.013) / 0.307 |
| cumulant | 0.6 | 2.0 | 2.043 (0.024) / 1.986 | 2.035 (0.028) / 2.039 | 0.990 (0.007) / 0.969 | 0.340 (0.025) / 0.423 |
| cumulant | 0.85 | 0.5 | 0.503 (0.006) / 0.511 | 0.493 (0.005) / 0.487 | 0.000 (0.000) / 0.003 | 0.088 (0.007) / 0.121 |
| cumulant | 0.85 | 0.7 | 0.677 (0.007) / 0.688 | 0.672 (0.007) / 0.674 | 0.000 (0.000) / 0.003 | 0.097 (0.004) / 0.118 |
| cumulant | 0.85 | 1.0 | 0.994 (0.009) / 1.012 | 0.999 (0.007) / 0.999 | 0.495 (0.036) / 0.496 | 0.126 (0.012) / 0.187 |
| cumulant | 0.85 | 1.5 | 1.544 (0.017) / 1.556 | 1.493 (0.016) / 1.544 | 1.000 (0.000) / 0.997 | 0.248 (0.014) / 0.268 |
| cumulant | 0.85 | 2.0 | 1.999 (0.023) / 2.025 | 1.974 (0.028) / 2.043 | 1.000 (0.000) / 0.993 | 0.326 (0.018) / 0.366 |
| qml | 0.85 | 0.5 | 0.498 (0.003) / 0.500 | 0.499 (0.003) / 0.500 | 0.000 (0.000) / 0.000 | 0.038 (0.002) / 0.040 |
| qml | 0.85 | 0.7 | 0.701 (0.002) / 0.699 | 0.701 (0.002) / 0.699 | 0.000 (0.000) / 0.000 | 0.031 (0.002) / 0.033 |
| qml | 0.85 | 1.0 | 0.998 (0.000) / 0.964 | 1.000 (0.000) / 0.966 | 0.685 (0.032) / 0.046 | 0.005 (0.001) / 0.027 |
| qml | 0.85 | 1.5 | 0.672 (0.002) / 0.666 | 0.671 (0.004) / 0.667 | 0.000 (0.000) / 0.000 | 0.033 (0.002) / 0.034 |
| qml | 0.85 | 2.0 | 0.500 (0.003) / 0.500 | 0.499 (0.004) / 0.501 | 0.000 (0.000) / 0.000 | 0.039 (0.002) / 0.040 |

With skewed errors the right regime is at least as frequent as in the paper in every row, most clearly at skewness 0.35. The
bold mean has fewer fits in the wrong regime to offset the upward bias of a ratio. At skewness 0 nothing is identified, and
the spread is that of a coin toss between θ and 1/θ. At θ = 1 our Gaussian likelihood is exact, so its estimates pile up on
the unit circle; the paper's stay near 0.96.

### Table 2

An MA(1) with GLD errors of skewness 0.85, independent or with ARCH; 120 replications. As in the paper, the standard
deviation is that of the fits in the right regime.

| Method | Errors | θ | Mean | Median | P(abs ≥ 1) | Std. |
| --- | --- | --- | --- | --- | --- | --- |
| smm | 0.85 | 0.5 | 0.489 (0.004) / 0.488 | 0.483 (0.004) / 0.484 | 0.000 (0.000) / 0.001 | 0.048 (0.004) / 0.054 |
| smm | 0.85 | 0.7 | 0.690 (0.007) / 0.693 | 0.685 (0.008) / 0.688 | 0.000 (0.000) / 0.000 | 0.072 (0.004) / 0.083 |
| smm | 0.85 | 1.0 | 1.003 (0.007) / 0.949 | 1.014 (0.007) / 0.988 | 0.567 (0.043) / 0.421 | 0.071 (0.009) / 0.137 |
| smm | 0.85 | 1.5 | 1.560 (0.021) / 1.563 | 1.495 (0.026) / 1.520 | 1.000 (0.000) / 0.962 | 0.241 (0.017) / 0.280 |
| smm | 0.85 | 2.0 | 1.968 (0.027) / 1.903 | 1.962 (0.037) / 1.959 | 1.000 (0.000) / 0.940 | 0.299 (0.016) / 0.337 |
| smd | 0.85 | 0.5 | 0.496 (0.003) / 0.503 | 0.494 (0.004) / 0.503 | 0.000 (0.000) / 0.000 | 0.040 (0.003) / 0.043 |
| smd | 0.85 | 0.7 | 0.700 (0.004) / 0.705 | 0.695 (0.005) / 0.703 | 0.000 (0.000) / 0.002 | 0.044 (0.003) / 0.053 |
| smd | 0.85 | 1.0 | 0.978 (0.007) / 0.973 | 0.991 (0.006) / 0.982 | 0.408 (0.043) / 0.406 | 0.083 (0.007) / 0.089 |
| smd | 0.85 | 1.5 | 1.454 (0.019) / 1.482 | 1.485 (0.012) / 1.493 | 0.950 (0.020) / 0.980 | 0.105 (0.008) / 0.104 |
| smd | 0.85 | 2.0 | 2.014 (0.022) / 1.996 | 2.007 (0.019) / 1.995 | 0.992 (0.009) / 0.988 | 0.182 (0.015) / 0.180 |
| smm | ARCH | 0.5 | 0.463 (0.010) / 0.437 | 0.450 (0.005) / 0.426 | 0.017 (0.011) / 0.013 | 0.079 (0.016) / 0.064 |
| smm | ARCH | 0.7 | 0.696 (0.013) / 0.648 | 0.684 (0.015) / 0.636 | 0.033 (0.017) / 0.006 | **0.124 (0.008) / 0.099** |
| smm | ARCH | 1.0 | 0.954 (0.012) / 0.929 | 0.995 (0.013) / 0.959 | 0.492 (0.044) / 0.318 | 0.134 (0.011) / 0.160 |
| smm | ARCH | 1.5 | 1.519 (0.028) / 1.573 | 1.481 (0.041) / 1.561 | 0.992 (0.008) / 0.940 | 0.265 (0.018) / 0.274 |
| smm | ARCH | 2.0 | 2.157 (0.040) / 1.861 | **2.158 (0.039) / 1.956** | 1.000 (0.000) / 0.883 | 0.422 (0.027) / 0.374 |
| smd | ARCH | 0.5 | 0.498 (0.013) / 0.549 | 0.482 (0.004) / 0.479 | 0.017 (0.011) / 0.062 | 0.054 (0.004) / 0.055 |
| smd | ARCH | 0.7 | 0.729 (0.014) / 0.748 | 0.691 (0.007) / 0.687 | 0.100 (0.026) / 0.143 | 0.057 (0.004) / 0.059 |
| smd | ARCH | 1.0 | 1.051 (0.009) / 1.068 | 1.071 (0.008) / 1.087 | 0.767 (0.037) / 0.790 | 0.113 (0.009) / 0.117 |
| smd | ARCH | 1.5 | **1.447 (0.017) / 1.483** | **1.461 (0.011) / 1.486** | 0.967 (0.016) / 0.983 | 0.101 (0.008) / 0.113 |
| smd | ARCH | 2.0 | 1.891 (0.036) / 1.926 | 1.923 (0.024) / 1.924 | 0.958 (0.018) / 0.978 | 0.268 (0.023) / 0.240 |

With independent errors no cell falls short. With ARCH the model is wrong: the squares are correlated for a reason that it
lacks, so the estimates are biased by an amount that depends on the weights, and ours [differ](univariate.md#departures-from-the-paper).
Four cells are then worse than the paper's, while SMM finds the regime more often at θ = 1.5 and 2.

### Table 3

An ARMA(1, 1) with α = 0.5, which is all-pass at θ = -2; 100 replications.

| Method | Errors | θ | Mean | Median | P(abs ≥ 1) | Std. | α mean | α median | α std. |
| --- | --- | --- | --- | --- | --- | --- | --- | --- | --- |
| smd | exponential | -1.5 | -1.501 (0.008) / -1.552 | -1.489 (0.012) / -1.489 | 1.000 (0.000) / 0.954 | 0.082 (0.006) / 0.544 | 0.507 (0.004) / 0.493 | 0.503 (0.004) / 0.501 | 0.038 (0.003) / 0.162 |
| smm | exponential | -1.5 | -1.498 (0.008) / -1.497 | -1.485 (0.011) / -1.480 | 1.000 (0.000) / 0.994 | 0.078 (0.006) / 0.378 | 0.507 (0.004) / 0.496 | 0.507 (0.006) / 0.504 | 0.037 (0.002) / 0.109 |
| smd | exponential | -2.0 | -2.019 (0.015) / -2.039 | -2.004 (0.021) / -2.001 | 1.000 (0.000) / 0.976 | 0.155 (0.011) / 0.626 | 0.493 (0.004) / 0.483 | 0.493 (0.004) / 0.490 | 0.039 (0.003) / 0.134 |
| smm | exponential | -2.0 | -1.993 (0.014) / -1.919 | -1.982 (0.022) / -1.958 | 1.000 (0.000) / 0.967 | 0.141 (0.009) / 0.648 | 0.502 (0.004) / 0.473 | 0.502 (0.003) / 0.501 | 0.037 (0.003) / 0.194 |
| smd | mixture | -1.5 | -1.501 (0.027) / -1.501 | -1.505 (0.014) / -1.480 | 0.970 (0.017) / 0.967 | 0.275 (0.053) / 0.415 | 0.491 (0.010) / 0.505 | 0.497 (0.007) / 0.516 | 0.108 (0.028) / 0.137 |
| smm | mixture | -1.5 | -1.599 (0.141) / -1.277 | -1.474 (0.031) / -1.379 | 0.850 (0.036) / 0.805 | 1.374 (0.446) / 0.671 | 0.478 (0.016) / 0.444 | 0.497 (0.012) / 0.512 | 0.153 (0.020) / 0.319 |
| smd | mixture | -2.0 | -1.815 (0.106) / -1.728 | -1.953 (0.047) / -1.723 | 0.990 (0.010) / 0.978 | **1.062 (0.150) / 0.498** | 0.420 (0.031) / 0.570 | 0.493 (0.017) / 0.580 | **0.301 (0.045) / 0.191** |
| smm | mixture | -2.0 | -2.187 (0.165) / -1.537 | -2.102 (0.070) / -1.678 | 0.910 (0.029) / 0.785 | 1.669 (0.606) / 1.015 | 0.410 (0.028) / 0.457 | 0.458 (0.015) / 0.516 | 0.298 (0.052) / 0.380 |

With exponential errors our standard deviations are a quarter to a seventh of the paper's for θ. With the mixture they
are set by a few samples. In the bold row, 8 of the 100 fits have θ > 0 and α < 0, mostly near the opposite all-pass model,
which has the same autocorrelations. The paper's starts, as described for the MA(1), have the sign of the truth. With two
such starts in place of the search, the row is within Monte Carlo error of the paper's or better:

| Method | Errors | θ | Mean | Median | P(abs ≥ 1) | Std. | α mean | α median | α std. |
| --- | --- | --- | --- | --- | --- | --- | --- | --- | --- |
| smd | mixture | -1.5 | -2.322 (0.854) / -1.501 | -1.505 (0.015) / -1.480 | 0.970 (0.017) / 0.967 | 8.140 (4.874) / 0.415 | 0.482 (0.012) / 0.505 | 0.497 (0.007) / 0.516 | 0.132 (0.032) / 0.137 |
| smd | mixture | -2.0 | -1.975 (0.091) / -1.728 | -1.992 (0.045) / -1.723 | 0.990 (0.010) / 0.978 | 0.869 (0.222) / 0.498 | 0.478 (0.017) / 0.570 | 0.493 (0.015) / 0.580 | 0.165 (0.035) / 0.191 |

The first row's standard deviation here comes from one fit with θ = -83: an impact near zero leaves θ unbounded.

### Table 4

Nine of the 25 portfolios, monthly from 1952-01 to 2013-08, with an intercept. They are Kenneth French's data as linearmodels
ships them, in a later vintage than the paper's. S1 is small and V1 a low book-to-market ratio. Brackets hold standard errors,
and a question mark stands where our copy of the paper is illegible. The last columns give J in the invertible and in the
non-invertible regime, on 7 degrees of freedom for SMM and 5 for SMD.

| Portfolio | Skewness | Kurtosis | QML | SMM | SMD | SMM: J by regime | SMD: J by regime |
| --- | --- | --- | --- | --- | --- | --- | --- |
| S1V1 | 0.038 / 0.039 | 5.244 / 5.244 | 0.155 (0.035) / 0.155 | 5.297 (1.048) / 4.711 | 4.915 (0.713) / 4.325 | 12.3, 9.1 | 11.7, 9.1 |
| S1V3 | -0.187 / -0.132 | 5.639 / 5.889 | 0.183 (0.036) / 0.179 | 5.090 (0.838) / 0.287 | 4.451 (0.557) / 3.802 | 10.7, 6.3 | 11.9, 5.8 |
| S1V5 | -0.187 / -0.208 | 6.430 / 6.464 | 0.234 (0.036) / 0.241 | 4.186 (0.615) / 3.368 | 3.773 (0.465) / ? | 13.8, 5.2 | 8.1, 3.5 |
| S3V1 | -0.385 / -0.371 | 4.745 / 4.701 | 0.118 (0.038) / 0.117 | 10.945 (4.359) / 0.178 | 4.549 (0.644) / 3.001 | 20.4, 18.3 | 46.4, 30.1 |
| S3V3 | -0.474 / -0.510 | 5.257 / 5.324 | 0.140 (0.038) / 0.146 | 7.794 (2.145) / 4.884 | 4.767 (0.739) / 3.553 | 27.0, 21.4 | 33.4, 24.9 |
| S3V5 | -0.320 / -0.305 | 5.965 / 6.081 | 0.157 (0.039) / 0.154 | 5.590 (0.770) / 4.981 | 5.166 (0.749) / 3.875 | 21.9, 8.0 | 19.1, 11.4 |
| S5V1 | -0.242 / -0.253 | 4.534 / 4.565 | 0.061 (0.038) / ? | 28.236 (22.734) / ? | 10.327 (4.075) / ? | 13.7, 13.2 | 9.6, 7.7 |
| S5V3 | -0.230 / -0.264 | 5.142 / ? | 0.025 (0.039) / ? | -0.016 (0.035) / ? | -7.826 (1.652) / 6.457 | 13.5, 13.6 | 24.2, 21.8 |
| S5V5 | -0.179 / -0.200 | 4.265 / 4.002 | 0.072 (0.036) / 0.072 | 13.031 (5.976) / 0.140 | 12.844 (6.105) / 4.803 | 17.3, 16.8 | 27.8, 26.9 |

As in the paper, SMD finds every portfolio non-invertible. So does our SMM for eight, where the paper's often reports the
invertible regime. For the large portfolios (S5) the regimes differ by less than 2.5 in J, and an estimate of θ means
only that 1/θ is small: SMD's is -0.13 for S5V3, where the paper's is 0.15. The J test rejects for several portfolios, as it
should if returns have ARCH.

```text
python docs/replication/gospodinov_ng.py --tables 1 4 --replications 200
python docs/replication/gospodinov_ng.py --tables 2 --replications 120
python docs/replication/gospodinov_ng.py --tables 3 3-local --replications 100
```
