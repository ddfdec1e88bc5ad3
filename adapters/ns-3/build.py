"""Builds an ns-3 model with SimVal's adapter, outside ns-3's own tree.

It takes the ns-3 whose build folder or prefix is in NS3_PREFIX, else pip's, else the system's. CXX and CXXFLAGS choose
the compiler.
"""

import argparse
import os
import re
import shlex
import sys
import sysconfig
from collections.abc import Iterable
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.append(str(HERE.parent))

import kit  # noqa: E402

ADAPTER = HERE / "simval-simulator-impl.cc"
LIBRARY = re.compile(r"libns3(?:\.[\d.]+|-dev)?-(?P<module>.+?)(?:-(?:default|debug|optimized|release))?\.so")
# The first release that needs each standard, the newest first.
STANDARDS = {46: "c++2b", 41: "c++20", 0: "c++17"}


class Installation:
    """An ns-3 with include/ns3 and lib or lib64 under `prefix`, as its own build folder has."""

    def __init__(self, prefix: Path) -> None:
        self.prefix = prefix.resolve()
        paths = sorted([*self.prefix.glob("lib*/libns3*.so"), *self.prefix.glob("lib/*/libns3*.so")])
        self.libraries = {match["module"]: path for path in paths if (match := LIBRARY.fullmatch(path.name))}
        if "core" not in self.libraries or not (self.prefix / "include/ns3").is_dir():
            kit.fail(
                f"{prefix} has no ns-3 with shared libraries", "install ns-3, or set NS3_PREFIX to its build folder"
            )

    def library(self, module: str) -> Path:
        if module not in self.libraries:
            option = "--enable-mpi" if module == "mpi" else "with that module"
            advice = f"build ns-3 after `./ns3 configure` {option}, and set NS3_PREFIX to its build folder"
            kit.fail(f"the ns-3 in {self.prefix} lacks the {module} module", advice)
        return self.libraries[module]

    def compiler(self) -> list[str]:
        # A release does not compile under a standard other than its own. Debian has the release in the soname.
        release = re.search(r"libns3\.(\d+)|\.so\.(\d+)", self.library("core").resolve().name)
        number = int(release[1] or release[2]) if release else max(STANDARDS)
        standard = next(name for first, name in STANDARDS.items() if number >= first)
        program = os.environ.get("CXX", "mpicxx" if "mpi" in self.libraries else "c++")
        flags = [f"-std={standard}", "-O2", f"-I{self.prefix / 'include'}", f"-I{HERE}"]
        return [*shlex.split(program), *flags, *shlex.split(os.environ.get("CXXFLAGS", ""))]

    def link(self, parts: Iterable[Path], modules: Iterable[str], program: Path, flags: Iterable[str] = ()) -> None:
        libraries = [self.library(module) for module in modules]
        linker = [f"-Wl,--disable-new-dtags,-rpath,{libraries[0].parent}", "-Wl,--as-needed", *flags]
        kit.output_of([*self.compiler(), *parts, *linker, *libraries, "-ldl", "-o", program])


def usual_prefix() -> Path:
    from_pip = Path(sysconfig.get_path("platlib")) / "ns3"
    return Path(os.environ.get("NS3_PREFIX", from_pip if from_pip.is_dir() else "/usr"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sources", type=Path, nargs="+", help="the model's .cc files")
    parser.add_argument("-o", "--output", type=Path, required=True, help="the program to make")
    given = parser.parse_args()
    ns3 = Installation(usual_prefix())
    ns3.link([*given.sources, ADAPTER], ns3.libraries, given.output)


if __name__ == "__main__":
    main()
