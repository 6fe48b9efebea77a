"""A tableau that is updated by exchanges, against one that is factored afresh."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from pyomo_mcf.solving.general.tableau import Equations, Tableau
from pyomo_mcf.solving.problem import Matrix
from tests.support.general import KINDS, general_program


@settings(max_examples=25)
@given(st.randoms(use_true_random=True), st.sampled_from(KINDS))
def test_exchanges_keep_the_rows_and_columns_true(rng, kind):
    matrix = Matrix.of(general_program(rng, kind))
    equations = Equations(matrix)
    tableau = Tableau(equations, np.arange(matrix.columns + matrix.rows) >= matrix.columns)
    for step in range(12):
        entering = rng.choice(np.flatnonzero(~tableau.basic).tolist())
        column = tableau.column(entering)
        if leaving := [q for q in column if q != entering]:
            tableau.exchange(entering, rng.choice(leaving), column)
        fresh = Tableau(equations, tableau.basic)
        for q, is_basic in enumerate(tableau.basic.tolist()):
            if is_basic:
                assert tableau.row(q).sparse() == fresh.row(q).sparse()
            else:
                assert tableau.column(q) == fresh.column(q)
        tableau = fresh if step == 3 else tableau
