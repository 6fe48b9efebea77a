"""The command line's grammar and help. It imports nothing heavy, so that help comes at once."""

from __future__ import annotations

from argparse import ArgumentParser, BooleanOptionalAction
from functools import partial

from pyomo_mcf.version import __version__

_VIPR = "also write the proof in the VIPR format"
_CERTIFICATE = "save the proof as JSON, gzipped if FILE ends in .gz"


def parser() -> ArgumentParser:
    main = ArgumentParser(
        prog="fastmcf",
        description="Solve networks, linear and integer programs exactly, and check the proofs.",
    )
    # Pyomo asks an executable for its version with -v.
    main.add_argument("-v", "--version", action="version", version=f"fastmcf {__version__}")
    commands = main.add_subparsers(dest="command", required=True)

    solve = commands.add_parser(
        "solve",
        help="solve a problem file and prove the answer",
        description="Solve an MPS, CPLEX LP, DIMACS, CSV or .xlsx file, and prove the answer.",
        epilog="exit status: 0 optimal, 2 bad input, 3 infeasible, 4 unbounded, 5 stopped early",
    )
    add = solve.add_argument
    add("file", metavar="FILE", help="the problem, plain or gzipped; - is standard input")
    # Scripts may abbreviate, and --m and --n must not become ambiguous.
    add(
        "--method",
        "--m",
        default="auto",
        metavar="M",
        help="auto (the default), ipm, simplex or locator",
    )
    add(
        "-o",
        "--output",
        type=_output,
        metavar="FILE",
        help="write the solution; - is standard output",
    )
    add("--certificate", metavar="FILE", help=_CERTIFICATE)
    add("--vipr", metavar="FILE", help=_VIPR)
    add("--json", action="store_true", help="print the result as one JSON object")
    add("--timelimit", metavar="SECONDS", help="stop after this long, reading included")
    add("--threads", metavar="N", help="use at most this many threads")
    add("--seed", default=0, metavar="N", help="seed the random choices (default: 0)")
    add("-v", "--verbose", action="store_true", help="log progress to standard error")
    add(
        "--networks-only", "--n", action="store_true", help="refuse a problem that is not a network"
    )
    add(
        "--branch",
        action=BooleanOptionalAction,
        help="whether to branch on integer variables (default: yes, unless --networks-only)",
    )
    add(
        "--mip-gap",
        "--mipgap",
        "--mip_gap",
        default=0,
        metavar="G",
        help="stop branching at this relative gap (default: 0)",
    )
    add("--node-limit", "--node_limit", metavar="N", help="stop branching after this many nodes")

    check = commands.add_parser(
        "check",
        help="check a certificate, or any solver's solution",
        description="Check a certificate, or any solver's solution, in exact arithmetic.",
        epilog="exit status: 0 valid, 1 invalid, 2 unreadable, 5 interrupted",
    )
    add = check.add_argument
    add("file", metavar="CERTIFICATE", nargs="?", help="a certificate, plain or gzipped")
    add("--problem", metavar="FILE", help="the problem that the proof must be about")
    add("--solution", metavar="FILE", help="in place of a certificate: flows to prove optimal")
    add(
        "--tolerance",
        metavar="T",
        help="refuse a certificate that moves a datum further, relatively; "
        "with --solution: how far a flow may be from an exact one (default: 1e-6)",
    )
    add("--certificate", metavar="FILE", help=f"with --solution: {_CERTIFICATE}")
    add("--vipr", metavar="FILE", help=_VIPR)

    commands.add_parser(
        "compile",
        help="compile the solver's kernels now, as when building an image",
        description="Fill the cache of compiled kernels, so that no solve waits for the compiler.",
        epilog="exit status: 0 the cache is full, 1 it cannot be kept, 5 interrupted",
    )

    for command in (solve, check):
        add = command.add_argument_group("for a network in CSV files or a workbook").add_argument
        add("--supply", metavar="FILE", help="the supplies, with the columns node and supply")
        each = partial(add, action="append", default=[])
        each("--columns", metavar="NAMES", help="your headers, as in tail=From,cost=Miles")
        each("--ignore", metavar="HEADERS", help="unused columns not to warn of; '*' is all")
        each("--sheet", metavar="NAME", help="read only this sheet of a workbook; may be repeated")
        add("--decimal", choices=("point", "comma"), help="the decimal mark, if it is in doubt")
    return main


def _output(path: str) -> str:
    return "-" if path == "/dev/stdout" else path
