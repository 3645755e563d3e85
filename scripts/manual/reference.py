"""The reference pages, from the command's help, the Python package's docstrings and the public headers."""

import ast
import copy
import re
import subprocess
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
INTERFACE = ROOT / "include" / "driftmix"


def printed(*words: str) -> str:
    return subprocess.run([ROOT / "build" / "driftmix", *words], check=True, capture_output=True, text=True).stdout


def command_sections(*words: str) -> Iterator[str]:
    text = printed(*words, "--help")
    yield f"## {' '.join(['driftmix', *words])}\n\n```text\n{text.strip()}\n```\n"
    listing = re.search(r"^subcommands:\n(.*?)(?:\n\n|\Z)", text, re.DOTALL | re.MULTILINE | re.IGNORECASE)
    for name in re.findall(r"^  (\w+)", listing[1], re.MULTILINE) if listing else []:
        yield from command_sections(*words, name)


def commands() -> str:
    options = f"## The methods' options\n\n```text\n{printed('methods')}```\n"
    return "\n".join(["# Commands\n", *command_sections(), options])


def signature(function: ast.FunctionDef, name: str) -> str:
    if any(ast.unparse(decorator) == "property" for decorator in function.decorator_list):
        return name
    arguments = copy.deepcopy(function.args)
    arguments.args = [argument for argument in arguments.args if argument.arg != "self"]
    return f"{name}({ast.unparse(arguments)}) -> {ast.unparse(function.returns) if function.returns else 'None'}"


def python_sections(body: list[ast.stmt], owner: str, level: str) -> Iterator[str]:
    for node in body:
        if not isinstance(node, (ast.FunctionDef, ast.ClassDef)) or node.name.startswith("_"):
            continue
        name = f"{owner}.{node.name}"
        code = f"```python\n{signature(node, node.name)}\n```\n\n" if isinstance(node, ast.FunctionDef) else ""
        yield f"{level} {name}\n\n{code}{ast.get_docstring(node) or ''}\n"
        if isinstance(node, ast.ClassDef):
            yield from python_sections(node.body, node.name, level + "#")


def python() -> str:
    sections = ["# Python\n"]
    for module in ("_model", "_assess", "_studies", "_results", "cgm", "sklearn"):
        tree = ast.parse((ROOT / "python" / "driftmix" / f"{module}.py").read_text())
        if not module.startswith("_"):
            sections.append(f"## driftmix.{module}\n\n{ast.get_docstring(tree)}\n")
        sections += python_sections(tree.body, "driftmix" if module.startswith("_") else f"driftmix.{module}", "##")
    return "\n".join(sections)


def public_part(header: str) -> str:
    text = re.sub(
        r"^#(pragma|include).*\n|^(\}  // )?namespace driftmix.*\n|\[\[nodiscard\]\] ", "", header, flags=re.MULTILINE
    )
    text = re.sub(r"\n private:\n.*?^\};", "};", text, flags=re.DOTALL | re.MULTILINE)
    return re.sub(r"\n{3,}", "\n\n", text).strip()


def cpp(header: Path) -> str:
    return f"# driftmix/{header.name}\n\n```cpp\n{public_part(header.read_text())}\n```\n"


def pages() -> dict[str, str]:
    """Each page's text, by its file's name."""
    cpp_pages = {f"cpp-{header.stem}.md": cpp(header) for header in sorted(INTERFACE.glob("*.hpp"))}
    return {"commands.md": commands(), "python.md": python()} | cpp_pages
