"""Registers fastmcf with Pyomo's solver factories and its Benders cuts, as soon as Pyomo has them.

The wheel installs this file as the top-level module `_fastmcf_hook`, which `fastmcf.pth`
runs at the start of every interpreter. So it imports nothing: neither Pyomo, nor the solver
until somebody asks a factory for it.
"""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_DESCRIPTION = "Exact solver for linear and integer models, with proofs; fastest on networks"

# For each module that holds a factory: the first Pyomo whose interface we follow, and our class.
_FACTORIES = {
    "pyomo.opt.base.solvers": ((0,), "plugin.solver"),
    "pyomo.contrib.solver.common.factory": ((6, 10, 1), "plugin.contrib"),
}
# It takes only the solvers in its table of dual signs. mpi-sppy's L-shaped method builds on it.
_BENDERS = "pyomo.contrib.benders.benders_cuts"
# The modules to register with, and what each has defined once it is ready.
_WATCHED = {**dict.fromkeys(_FACTORIES, "SolverFactory"), _BENDERS: "solver_dual_sign_convention"}


def install() -> None:
    """Register with the modules that are imported, and watch for the others."""
    for name, table in _WATCHED.items():
        if hasattr(sys.modules.get(name), table):
            _register(sys.modules[name])
    if _Watcher not in sys.meta_path:
        sys.meta_path.insert(0, _Watcher)


def _register(module: "Any") -> None:
    if module.__name__ == _BENDERS:
        module.solver_dual_sign_convention["fastmcf"] = module.solver_dual_sign_convention["glpk"]
    else:
        _register_solver(module)


def _register_solver(module: "Any") -> None:
    from pyomo.common.factory import Factory
    from pyomo.version import version_info

    oldest, solver_module = _FACTORIES[module.__name__]
    factory, get_class = module.SolverFactory, module.SolverFactory.get_class

    def solver_class() -> "Any":
        from pyomo_mcf.importing import load

        return load(solver_module).FastMCF

    def create(**keywords: "Any") -> "Any":
        try:
            return solver_class()(**keywords)
        except ImportError as error:
            if not hasattr(module, "UnknownSolver"):
                raise
            # The older factory would return the same stand-in, but its errors would omit the cause.
            module.logger.warning(str(error))
            unavailable = module.UnknownSolver(type="fastmcf", cause=error)
            unavailable.name = "fastmcf"
            return unavailable

    if version_info[:3] >= oldest:
        # The newer factory's own `register` would replace our entry in the older one.
        Factory.register(factory, "fastmcf", doc=_DESCRIPTION)(create)
        factory.get_class = lambda name: solver_class() if name == "fastmcf" else get_class(name)


class _Watcher:
    """A finder that leaves the finding to those behind it, and only wraps the loader."""

    @classmethod
    def find_spec(cls, name: str, path: "Any" = None, target: "Any" = None) -> "Any":
        if name not in _WATCHED or cls not in sys.meta_path:
            return None
        for finder in sys.meta_path[sys.meta_path.index(cls) + 1 :]:
            spec = finder.find_spec(name, path, target) if hasattr(finder, "find_spec") else None
            if spec is not None:
                loader: Any = _RegisteringLoader(spec.loader)
                spec.loader = loader
                return spec
        return None


class _RegisteringLoader:
    def __init__(self, loader: "Any") -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> "Any":
        return getattr(self._loader, name)

    def exec_module(self, module: "Any") -> None:
        module.__loader__ = module.__spec__.loader = self._loader
        self._loader.exec_module(module)
        try:
            _register(module)
        except Exception as error:  # whatever becomes of us, Pyomo must still import
            import warnings

            warnings.warn(f"fastmcf could not register with Pyomo: {error!r}", stacklevel=2)
