"""Print the requirements of some of the project's extras, for pip."""

import argparse
import re
import tomllib
from pathlib import Path

# What the oldest versions need and do not declare.
COMPANIONS = [
    "python-dateutil<3",  # pandas 2.2 cannot read dateutil 4's time zones
    "pyarrow<26",  # later ones refuse NumPy 1 when they are imported
]


def oldest(requirement: str) -> str:
    """Pin a requirement to its declared minimum."""
    if not re.fullmatch(r"[\w-]+>=[\d.]+", requirement):
        raise SystemExit(f"Write the dependency {requirement!r} as name>=version.")
    return requirement.replace(">=", "==")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("extras", nargs="*")
    parser.add_argument(
        "--oldest", action="store_true", help="add each dependency, at its minimum"
    )
    parser.add_argument(
        "--newest", action="store_true", help="add each dependency, as declared"
    )
    args = parser.parse_args()
    text = (Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8")
    project = tomllib.loads(text)["project"]
    if args.oldest:
        print(*map(oldest, project["dependencies"]), *COMPANIONS, sep="\n")
    if args.newest:
        print(*project["dependencies"], sep="\n")
    for extra in args.extras:
        print(*project["optional-dependencies"][extra], sep="\n")
