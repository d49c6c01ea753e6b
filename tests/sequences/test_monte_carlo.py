"""GTC's propagation against Monte Carlo (JCGM 101), with the model written out again here."""

import numpy as np
import pytest

from tests.support import analysed

DRAWS = 400_000


def test_the_budget_for_cp():
    pairs = [(140, 195), (141, 197), (139, 193)]
    table = "".join(
        f"{side},{run},{a},{b}\n" for side in "AB" for run, (a, b) in enumerate(pairs, start=1)
    )
    rows = "cp std,0.99\ncp std uncertainty,0.005\ngauge resolution,1.2 Pa\n"
    found = analysed("type-s", f"{rows}side,run,dp_std (Pa),dp_s (Pa)\n{table}").results["cp_a"]

    rng, (standard, probe) = np.random.default_rng(1), np.array(pairs).T
    first, second = rng.uniform(-0.6, 0.6, (2, DRAWS, 1))
    cp = rng.normal(0.99, 0.0025, DRAWS) * np.sqrt((standard + first) / (probe + second)).mean(
        axis=1
    )
    scatter = np.std(0.99 * np.sqrt(standard / probe), ddof=1) / np.sqrt(3)
    assert found.value == pytest.approx(cp.mean(), abs=2e-5)
    assert found.U / found.k == pytest.approx(np.std(cp + rng.normal(0, scatter, DRAWS)), rel=0.005)
    # JCGM 101 draws a scatter of few readings from Student's t, which is a little wider than the
    # GUM's effective degrees of freedom make it.
    low, high = np.quantile(cp + scatter * rng.standard_t(4, DRAWS), [0.02275, 0.97725])
    assert 0.95 < 2 * found.U / (high - low) < 1
