## Funovits (2021)

Section 5 fits every order p, q <= 8 and regime to the Blanchard-Quah data, with SGT shocks
and no intercept. It takes the lowest BIC among the models that pass its
[screens](selection.md). We write a model as (p, q, `n_inside`), so the paper's choice,
SVARMA(1, 2, 1, 0), is (1, 2, 2). Its Figure 3 uses other data and is not replicated.

```text
python docs/replication/funovits.py blanchard_quah.csv
```

### The choice of order

All 729 candidates use the same 151 rows. None fails, and 696 converge.

| Among | p, q, `n_inside` | `llf` | BIC | Rank | Screens | Flags |
| --- | --- | --- | --- | --- | --- | --- |
| All (729) | 3, 7, 10 | -78.6 | 408.0 | 1 | fail | `at_bound` |
| All (729) | 3, 8, 12 | -72.7 | 416.4 | 2 | fail | `at_bound` |
| All (729) | 6, 6, 2 | -63.9 | 418.8 | 3 | fail | `on_circle`, `at_bound` |
| Pass the screens (158) | 3, 8, 10 | -74.0 | 418.9 | 5 | pass | `at_bound` |
| Pass the screens (158) | 4, 6, 7 | -87.7 | 426.2 | 9 | pass | `on_circle`, `at_bound` |
| Pass the screens (158) | 8, 4, 5 | -68.9 | 428.8 | 13 | pass | `at_bound` |
| The paper's (3) | 1, 2, 2 | -179.8 | 470.0 | 460 | pass | `at_bound` |
| The paper's (3) | 1, 3, 2 | -165.6 | 461.7 | 349 | fail | `at_bound` |
| The paper's (3) | 3, 1, 2 | -170.1 | 470.7 | 470 | fail | `at_bound` |

![BIC by regime, for each p and q](/figures/funovits_bic.png)

**We do not reproduce the paper's choice, and ours is not credible either.** The search finds
far higher optima than the author's, and they are degenerate. With 50 parameters for 151
rows, the winner bends its shocks to an edge of the density: both skews are on their bound of
-0.95, and one SGT p is on its bound of 0.8. Of all candidates, 712 have a shape on a bound and
297 an MA root on the unit circle. The screens do not catch such fits; the summary warns of
them. Their ranking is also uncertain, since a longer search finds still higher ones.

A smaller grid, p, q <= 4 on 155 rows, with other densities gives small models. Their BIC
follows each, and does not compare with the table above.

| `dist` | Best three by BIC | Best that passes the screens |
| --- | --- | --- |
| `"mixture"` | (2, 1, 2): 483.6; (1, 1, 0): 489.1; (1, 0, 0): 489.4 | (1, 4, 3): 490.5 |
| `"t"` | (1, 1, 0): 482.8; (2, 0, 0): 485.3; (1, 1, 2): 487.5 | (1, 3, 2): 503.0 |

As in the paper, several orders and regimes have similar BIC. These data do not settle
whether the model is invertible.

### The paper's model

These are fits of (1, 2, 2) on its own 158 rows, in the paper's parameters:
(I + a_1 z) y = (I + p_1 z) z (I + f_1 / z) B eta. Semicolons separate rows. The last two
lines are our calculations, in the first column at the printed estimate. "From there" is a
local fit that starts at it.

|  | Paper | From there | Default search |
| --- | --- | --- | --- |
| a_1 | -0.11, -0.28; 0.49, -1.01 | -0.02, -0.36; 0.43, -1.01 | 0.01, -0.32; 0.46, -1.00 |
| p_1 | 0.07, 0.75; 0.26, 0.00 | 0.20, 0.83; 0.15, -0.23 | -0.01, -0.74; 0.61, 0.25 |
| f_1 | 0.56, 1.67; -0.24, -0.30 | 0.57, 1.66; -0.22, -0.20 | -0.26, -1.80; -0.01, 0.41 |
| B | 0.94, 0.29; -0.22, 0.18 | 1.07, 0.21; -0.24, 0.27 | 0.30, 0.76; -0.41, -0.08 |
| Shock 1: skew, p, q | -0.52, 1.49, 85616.00 | -0.58, 2.44, 1.77 | -0.38, 0.94, 105831.50 |
| Shock 2: skew, p, q | 0.15, 1.92, 7.89 | 0.44, 10.00, 0.26 | 0.36, 10.00, 0.29 |
| Long-run effects on output | -0.27, 0.48 | -0.38, 0.57 | -0.36, 0.61 |
| `llf` | -199.67 | -196.90 | -196.56 |

The nearest optimum keeps the paper's coefficients to about 0.2, and changes the shapes. The
default search finds a slightly better one, with the same AR part and other MA factors. All
three have the paper's finding: the demand shock lowers output in the long run.

![Responses of the paper's model, our fits and two earlier models](/figures/funovits_responses.png)

![Responses after a Blanchard-Quah rotation](/figures/funovits_rotated.png)

These are the paper's Figures 1 and 2. Rotated to a transitory demand shock, its model is
close to the VAR(8), except that the supply shock never lowers unemployment. So is ours, in
which the supply shock also lowers output on impact.

### The author's 728 fits as floors

Our likelihood at each of the author's estimates is a floor for a search with `dist="sgt"` in
that order and regime. The estimates are not distributed with this package.

| Fits | Search | Reached or beaten | Median gain in `llf` | Smallest |
|---|---|---|---|---|
| p <= 4, q <= 2 | Default | 44 of 44 (100.0%) | 8.2 | 0.05 |
| All | `n_starts=10` | 728 of 728 (100.0%) | 54.5 | 0.05 |

```text
python docs/studies/funovits_floors.py FOLDER --max-ar 4 --max-ma 2
python docs/studies/funovits_floors.py FOLDER --n-starts 10
```

The second row uses a much smaller search, since the default one would take about two CPU
hours. Its large gains come from high orders, and so mostly from degenerate optima.
