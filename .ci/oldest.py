"""Print pip constraints that hold each dependency at its lower bound."""

import tomllib
from pathlib import Path

for requirement in tomllib.loads(Path("pyproject.toml").read_text())["project"]["dependencies"]:
    print(requirement.partition(";")[0].replace(">=", "=="))

# The s3fs that goes with the oldest fsspec takes no later one, and pip would try hundreds to learn that.
print("boto3<1.42")
