"""CSV files and .xlsx workbooks as people keep them: networks in, and solutions out and in.

A `Page` is rows of text. A `Sheet` is the table that is found on it, and has a `Column` for each
role. layouts.py finds the arcs and the supplies, and network_file.py reads their numbers.
"""

from pyomo_mcf.readers.sheets.network_file import read_network
from pyomo_mcf.readers.sheets.page import CsvPage, Page
from pyomo_mcf.readers.sheets.sheet import HEADERS, Dialect
from pyomo_mcf.readers.sheets.solution_file import SolutionSheet
from pyomo_mcf.readers.sheets.workbook import is_workbook, open_pages
