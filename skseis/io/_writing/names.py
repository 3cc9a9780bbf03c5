"""The names that outputs take in a folder."""

from pathlib import Path

from skseis._checks.paths import PathLike

_AS_SEGY = (".tdms", ".seg2", ".sg2", ".das", ".gcf", ".gse", ".gse2", ".evt", ".rg16", ".fcnt")


def output_names(source: PathLike) -> tuple[str, str]:
    """Return the names of an input's result, and of its removed part."""
    stem, suffix = Path(source).stem, Path(source).suffix
    suffix = ".sgy" if suffix.lower() in _AS_SEGY else suffix
    return stem + suffix, f"{stem}-noise{suffix}"
