"""Reading and writing design files."""

import tomllib
from pathlib import Path

from lightsail.design import Design, Mission
from lightsail.grating import Bar, Grating, Layer, TwoBox

DesignLike = Design | str | Path


def load_design(source: DesignLike) -> Design:
    """Read a design file, or a shipped design by name. A `Design` is returned as it is."""
    if isinstance(source, Design):
        return source
    path = Path(source)
    if not path.exists():
        path = Path(__file__).parent / "designs" / f"{source}.toml"
    data = tomllib.loads(path.read_text("utf-8"))
    grating = data["grating"]
    if "two_box" in grating:
        grating["two_box"] = TwoBox(**grating["two_box"])
    grating["layers"] = tuple(
        Layer(
            thickness_um=layer["thickness_um"],
            permittivity=complex(layer.get("permittivity", 1)),
            bars=tuple(
                Bar(**bar | {"permittivity": complex(bar["permittivity"])})
                for bar in layer.get("bars", [])
            ),
        )
        for layer in grating.get("layers", [])
    )
    return Design(
        sail=Grating(**grating),
        mission=Mission(**data.get("mission", {})),
        name=data.get("name", path.stem),
        search=data.get("search", {}),
    )
