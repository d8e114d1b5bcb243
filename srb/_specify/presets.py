"""Find a specification by name, or build one from stored settings."""

import tomllib
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from srb._errors import InputError
from srb._specify.base import FORMAT_VERSION, BaseSpec

PRESET_NAMES = tuple(
    study + form for study in ("nepal", "pakistan", "india", "global") for form in ("", "-printed")
)

# Each model's tag, the name of its module in every stage, and its specification class.
MODELS = {
    "transition": ("transition", "Spec"),
    "india": ("india", "IndiaSpec"),
    "global": ("world", "GlobalSpec"),
}


def preset(name: str) -> Any:
    """Return the specification of a published study.

    Parameters
    ----------
    name
        ``nepal``, ``pakistan``, ``india`` or ``global`` for the settings that the authors ran,
        or one of those followed by ``-printed`` for the method as their text gives it.
    """
    if name not in PRESET_NAMES:
        raise InputError(f"There is no preset {name!r}; choose from {', '.join(PRESET_NAMES)}.")
    module, _ = MODELS.get(name.removesuffix("-printed"), MODELS["transition"])
    return import_module(f"srb._specify.{module}").PRESETS[name]


def spec_from_settings(settings: Mapping[str, Any], base: BaseSpec | None = None) -> BaseSpec:
    """Build a specification from stored settings, on top of ``base`` or the preset they name."""
    changes = {name: None if value == "none" else value for name, value in settings.items()}
    version = changes.pop("format_version", FORMAT_VERSION)
    if version != FORMAT_VERSION:
        raise InputError(
            f"The specification has format version {version!r}, and this srb reads version "
            f"{FORMAT_VERSION}. Upgrade srb."
        )
    if "preset" in changes:
        named = preset(str(changes.pop("preset")))
        if base is not None and base != named:
            raise InputError("The specification names one preset and another was asked for.")
        base = named
    if base is not None:
        return base.replace(**changes)
    model = changes.get("model", "transition")
    if not isinstance(model, str) or model not in MODELS:
        raise InputError(f"There is no model {model!r}; choose from {', '.join(MODELS)}.")
    module, spec_class = MODELS[model]
    return getattr(import_module(f"srb._specify.{module}"), spec_class)(**changes)


def read_toml(path: str | Path) -> dict[str, Any]:
    """Parse a TOML file as editors save it: UTF-8 with or without a mark, or UTF-16."""
    try:
        raw = Path(path).read_bytes()
        wide = raw.startswith((b"\xff\xfe", b"\xfe\xff"))
        return tomllib.loads(raw.decode("utf-16" if wide else "utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    except (UnicodeDecodeError, tomllib.TOMLDecodeError) as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from error


def read_spec(path: str | Path, base: BaseSpec | None = None) -> Any:
    """Read a specification from a TOML file.

    Parameters
    ----------
    path
        A file of ``setting = value`` lines. A line ``preset = "nepal"`` starts from that preset.
    base
        The specification to start from. With neither, settings left out take their defaults.
    """
    return spec_from_settings(read_toml(path), base)
