from fractions import Fraction

import pytest

from pyomo_mcf.readers.formats import open_problem
from pyomo_mcf.readers.sheets import Dialect
from solver_core.run import Deadline
from verification.shape import check_program_shape


@pytest.fixture
def read(tmp_path):
    def contents(text, name="plan", seconds=None):
        (tmp_path / name).write_bytes(text.encode() if isinstance(text, str) else text)
        program = open_problem(str(tmp_path / name), None, Dialect(), Deadline(seconds)).program
        check_program_shape(program)
        names, unit = program.variable_names, program.coefficient.denominator
        variables = {
            name: (program.cost[j], program.lower[j], program.upper[j], j in program.integer)
            for j, name in enumerate(names)
        }
        rows = {
            name: (
                program.row_lower[i],
                {names[j]: Fraction(a, unit) for j, a in program.row(i).items()},
                program.row_upper[i],
            )
            for i, name in enumerate(program.row_names)
        }
        return program.sense, program.offset, variables, rows

    return contents
