"""Which of a mesh's values to segment."""

import warnings

import numpy as np

from geoseg._errors import GeosegWarning, InputError
from geoseg.io.meshes.texture import TEXTURE
from geoseg.surface.curvature import mean_curvature
from geoseg.surface.mend import mended
from geoseg.surface.mesh import Field, Mesh, origin_of

# Values that every mesh has. A file's own variable of the same name comes first.
DERIVED = ("x", "y", "z", "curvature")
# Arrays that exporters add, which nobody means to segment unless they say so.
_BY_PRODUCTS = ("normals", "tcoords", "vtkoriginal", "vtkghost")


def choose_values(mesh: Mesh, variable: str | None = None) -> Field:
    """The values called `variable`, or those named on opening, or the only sensible ones.

    Unnamed, a texture comes first, then colours, then the one variable that varies. If there is none, the
    mesh's curvature is used (a coordinate, if it is flat or on the globe), with a warning.

    Raises:
        InputError: With the list of choices, if the name is unknown or several would do.
    """
    origin = origin_of(mesh)
    name = variable_name(mesh, variable) if variable is not None else origin.chosen or _default(mesh)
    if name in origin.unread:
        raise InputError(origin.unread[name])
    return origin.fields[name] if name in origin.fields else _derived(mesh, name)


def variable_name(mesh: Mesh, wanted: str) -> str:
    """The mesh's own spelling of a name."""
    names = [*mesh.fields, *origin_of(mesh).unread, *DERIVED]
    if wanted in names:
        return wanted
    for name in names:
        if name.lower().replace("colour", "color") == str(wanted).lower().replace("colour", "color"):
            return name
    raise InputError(f"The mesh has no variable {wanted!r}. Choose with --variable from: {', '.join(names)}.")


def _default(mesh: Mesh) -> str:
    fields = origin_of(mesh).fields
    if TEXTURE in fields:
        return TEXTURE
    useful = [
        item
        for item in fields.values()
        if _varies(item.values) and not item.name.lower().startswith(_BY_PRODUCTS)
    ]
    names = [item.name for item in useful if item.is_colour and item.name != "material"]
    names = names or [*(item.name for item in useful), *origin_of(mesh).unread]
    if len(names) > 1:
        raise InputError(
            f"The mesh has several variables: {', '.join(names)}. "
            f"Choose one with --variable, or one of {', '.join(DERIVED)}."
        )
    if names:
        return names[0]
    # A model's field is the point, even if it is constant.
    if origin_of(mesh).format and origin_of(mesh).globe and fields:
        return next(iter(fields))
    spread = np.linalg.eigvalsh(np.cov(mesh.vertices.T))
    name = "curvature"
    if origin_of(mesh).globe or spread[0] < 1e-12 * spread[2]:
        name = DERIVED[np.argmax(np.ptp(mesh.vertices, axis=0))]
    warnings.warn(
        f"The mesh has no values that vary, so its {name} is segmented. "
        f"Choose among {', '.join(DERIVED)} with --variable, or give --texture.",
        GeosegWarning,
        stacklevel=3,
    )
    return name


def _varies(values: np.ndarray) -> bool:
    return bool(np.any(np.fmax.reduce(values) > np.fmin.reduce(values)))


def _derived(mesh: Mesh, name: str) -> Field:
    if name != "curvature":
        return Field(name, mesh.vertices[:, DERIVED.index(name)], "vertex")
    whole = mended(mesh)
    return Field(
        name, np.append(mean_curvature(whole.vertices, whole.faces), np.nan)[whole.vertex_map], "vertex"
    )
