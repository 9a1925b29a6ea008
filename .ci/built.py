"""What the README's test command builds, so that other checks need not build it again."""

import json
import pathlib
import subprocess
from dataclasses import dataclass, field

ROOT = pathlib.Path(__file__).resolve().parents[1]
FEATURES = "sdp,files,serde,nalgebra,faer"


@dataclass
class Built:
    examples: dict[str, pathlib.Path] = field(default_factory=dict)
    # The library and its dependencies, those of the tests included.
    libraries: dict[str, pathlib.Path] = field(default_factory=dict)


def cargo(*arguments: str) -> list[dict]:
    command = ["cargo", *arguments, "--features", FEATURES, "--locked"]
    output = subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout
    return [json.loads(line) for line in output.splitlines()]


def build() -> Built:
    graph = cargo("metadata", "--format-version", "1")[0]["resolve"]
    direct = {graph["root"], *next(node for node in graph["nodes"] if node["id"] == graph["root"])["dependencies"]}
    built = Built()
    for message in cargo("test", "--workspace", "--no-run", "--message-format", "json"):
        if message["reason"] != "compiler-artifact":
            continue
        name = message["target"]["name"]
        if message["target"]["kind"] == ["example"]:
            built.examples[name] = pathlib.Path(message["executable"])
        elif message["package_id"] in direct:
            built.libraries.update((name, pathlib.Path(path)) for path in message["filenames"] if path.endswith(".rlib"))
    return built
