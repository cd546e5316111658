"""Says why the versions in constraints.txt have no wheels for this Python, and then exits with 1."""

import platform
import sys
import sysconfig

OLDEST, NEWEST = (3, 11), (3, 14)
GLIBC, MACOS = (2, 27), (13,)


def numbers(version: str) -> "tuple[int, ...]":
    return tuple(int(part) for part in version.split(".") if part.isdigit())


def lack() -> str:
    system, machine = platform.system(), platform.machine().lower()
    if not OLDEST <= sys.version_info[:2] <= NEWEST:
        return f"it is {platform.python_version()}, and 3.11 to 3.14 would do"
    if platform.python_implementation() != "CPython" or sysconfig.get_config_var("Py_GIL_DISABLED"):
        return "it is not the ordinary build of CPython"
    if system == "Darwin":
        if machine != "arm64":
            return "it is built for Intel Macs, for which Numba has no wheels"
        return "" if numbers(platform.mac_ver()[0]) >= MACOS else "macOS 13 or later would do"
    if system != "Linux":
        return "it runs on neither Linux nor macOS; on Windows, use WSL"
    if machine not in ("x86_64", "aarch64") or sys.maxsize < 2**32:
        return "it is not a 64-bit build for x86 or Arm; on a Raspberry Pi, use the 64-bit system"
    library, version = platform.libc_ver()
    return (
        "" if library == "glibc" and numbers(version) >= GLIBC else "glibc 2.27 or later would do, not musl"
    )


if __name__ == "__main__":
    print(lack())
    sys.exit(bool(lack()))
