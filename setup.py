"""Hands the compiled part of the build to `symutp.loader.package`. The metadata is in pyproject.toml."""

import sys
from pathlib import Path
from types import ModuleType

from setuptools import Distribution, setup
from setuptools.command.build_ext import build_ext

ROOT = Path(__file__).resolve().parent


class BuildKernels(build_ext):
    def run(self):
        # The real symutp/__init__.py imports the modules that are about to be compiled.
        stand_in = sys.modules["symutp"] = ModuleType("symutp")
        stand_in.__path__ = [str(ROOT / "symutp")]
        from symutp.loader.errors import BuildError
        from symutp.loader.package import build_package

        try:
            build_package(ROOT, ROOT if self.inplace else Path(self.build_lib).resolve())
        except BuildError as error:
            raise SystemExit(f"error: {error}") from None


class CompiledDistribution(Distribution):
    def has_ext_modules(self):
        """Say so in advance: the list of modules is known only once the generators have run."""
        return True


setup(cmdclass={"build_ext": BuildKernels}, distclass=CompiledDistribution, ext_modules=[])
