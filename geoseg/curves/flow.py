"""One semi-implicit finite element step of the flow V = σκ + F.

With the curvature eliminated, the paper's system for the step δ is

    (σ A + M ω ωᵀ / τ) δ = b ω − σ A X,

where A is the stiffness of the curves, M their lumped mass, ω their normal within the surface, and b the load
of the force F. Here δ has two unknowns at a node, in a frame tangent to the surface, or one along the rim.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoseg.compiled.kernel import helper, kernel
from geoseg.compiled.prefetch import ahead
from geoseg.compiled.threads import in_parts
from geoseg.curves.chain_solver import System, solve_system
from geoseg.curves.front import Front
from geoseg.curves.network import Network, Nodes
from geoseg.curves.pieces import Pieces, is_folded
from geoseg.curves.texture import Costs, between, fetch_texture, savings_near
from geoseg.curves.validity import plane_point
from geoseg.surface.surface import Geometry, fetch_faces, hat_gradients
from geoseg.surface.vectors import Vector, cross, dot, minus, norm, plus, row, store, times, unit

# The paper's system is singular for a straight curve that can slide along itself. This much friction
# along the curves, relative to that across them, removes the freedom and changes nothing else.
_LEAST_FRICTION = 1e-10
# Without a force to limit it, curvature acts in one damped step over this many times a node's reach.
_CURVATURE_RANGE = 30.0


class Moves(NamedTuple):
    moves: NDArray[np.float64]
    across: NDArray[np.float64]  # the part of each move that changes the shape, not just the node spacing


class _Frames(NamedTuple):
    first: NDArray[np.float64]  # across the curve, or along the rim
    second: NDArray[np.float64]  # zero on the rim


def plain_step(front: Front, costs: Costs, sigma: float, time_step: float) -> Moves:
    """The paper's step: an explicit force, taken at the nodes, and one time step for all of them.

    The image must be no finer than the mesh.
    """
    network = front.network
    origins, opposite = network.origins, np.arange(len(network.origins)) ^ 1
    masses = np.linalg.norm(front.pieces.chords, axis=1) / 2
    corners = costs.texture.lattice[network.faces[origins]]
    moments = np.einsum("sc,scm->sm", network.weights[origins], costs.texture.densities[corners])
    forces = np.sum(
        moments * (costs.coefficients[network.regions[opposite]] - costs.coefficients[network.regions]),
        axis=1,
    )
    unlimited = np.full(len(network.faces), np.inf)
    return _step(front, sigma, masses * forces, masses / time_step, _LEAST_FRICTION, unlimited)


def damped_step(front: Front, costs: Costs, sigma: float, reaches: NDArray[np.float64]) -> Moves:
    """The same system with a time step for each node, as long as is safe, and no move beyond its reach.

    The force is integrated along the curves. Where it falls off across them, as at an edge in the image,
    its slope joins the diagonal, which makes the step a Newton step there.
    """
    network, geometry = front.network, front.surface.geometry
    loads, drags, masses = np.zeros((3, len(network.origins)))

    def integrate(part: slice) -> None:
        _integrate_force(geometry, network, front.pieces, costs, part.start, part.stop, loads, drags, masses)

    in_parts(len(network.origins) // 2, integrate)
    drags += masses * sigma / (_CURVATURE_RANGE * reaches[network.origins]) ** 2
    return _step(front, sigma, loads, drags, 1e-3, reaches)


def _step(
    front: Front, sigma: float, loads: NDArray, drags: NDArray, friction: float, reaches: NDArray
) -> Moves:
    """`loads` push each side's node to the side's right, and `drags` are its mass over its time step."""
    network, nodes, chords = front.network, front.nodes, front.pieces.chords
    count = len(network.faces)
    frames = _Frames(np.empty((count, 3)), np.zeros((count, 3)))
    if len(ends := np.flatnonzero(nodes.degrees == 1)):
        frames.first[ends] = front.surface.rim.tangents(network.faces[ends], network.weights[ends])
    _choose_frames(nodes, chords, frames)
    system = System(np.zeros((count, 4)), np.empty((len(network.origins), 4)), np.zeros((count, 2)))
    _assemble(network, nodes, chords, frames, sigma, loads, drags, friction, reaches, system)
    unknowns = solve_system(system, network.origins, nodes.stars)
    # Only a plain node can move along its curve without changing it, and may do so more freely.
    plain = nodes.degrees == 2
    across = unknowns[:, :1].clip(-reaches[:, None], reaches[:, None]) * frames.first
    limits = np.where(plain, 2 * reaches, reaches)[:, None]
    moves = across + unknowns[:, 1:].clip(-limits, limits) * frames.second
    return Moves(moves, np.where(plain[:, None], across, moves))


@kernel
def _integrate_force(
    geometry: Geometry,
    network: Network,
    pieces: Pieces,
    costs: Costs,
    first_segment: int,
    end_segment: int,
    loads: NDArray,
    drags: NDArray,
    masses: NDArray,
) -> None:
    """The force counts as linear along parts of a piece that are no longer than a small triangle."""
    splits = costs.texture.splits
    for segment in range(first_segment, end_segment):
        forth, back = 2 * segment, 2 * segment + 1
        chord = row(pieces.chords, forth)
        total = done = 0.0
        for piece in range(pieces.offsets[segment], pieces.offsets[segment + 1]):
            total += pieces.lengths[piece]
        masses[forth] = masses[back] = total / 2
        for piece in range(pieces.offsets[segment], pieces.offsets[segment + 1]):
            fetch_faces(geometry, ahead(pieces.faces, piece, 6), ahead(pieces.faces, piece, 12))
            fetch_texture(costs.texture, pieces.faces, piece)
            face = pieces.faces[piece]
            start, stop = plane_point(pieces.starts, piece), plane_point(pieces.stops, piece)
            heading = minus(row(pieces.stops, piece), row(pieces.starts, piece))
            first, second, third, normal = hat_gradients(geometry.vertices, geometry.faces, face)
            right = unit(cross(chord, normal))
            rightward = dot(first, right), dot(second, right), dot(third, right)
            extent = splits * max(abs(heading[0]), abs(heading[1]), abs(heading[2]))
            parts = min(int(extent) + 1, splits)
            share = 1 / parts
            length = pieces.lengths[piece] * share
            for part in range(parts):
                x, y = between(start, stop, (part + 0.5) * share)
                force = savings_near(costs, face, (x, y), network.regions[back], network.regions[forth])
                whole, middle = length * dot(force, (1 - x - y, x, y)), (done + length / 2) / total
                to_head = whole * middle + dot(force, heading) * share * length * length / (12 * total)
                loads[forth] += whole - to_head
                loads[back] -= to_head
                drag = length * max(0.0, -dot(force, rightward))
                drags[forth] += drag * (1 - middle)
                drags[back] += drag * middle
                done += length


@kernel
def _choose_frames(nodes: Nodes, chords: NDArray, frames: _Frames) -> None:
    for node in range(len(nodes.degrees)):
        if nodes.degrees[node] > 1:
            tangent = minus(row(chords, nodes.stars[node, 0]), row(chords, nodes.stars[node, 1]))
            across = unit(cross(tangent, row(nodes.normals, node)))
            store(frames.first, node, across)
            store(frames.second, node, cross(row(nodes.normals, node), across))


@helper
def _omega(nodes: Nodes, chords: NDArray, frames: _Frames, node: int, slot: int) -> tuple[float, float]:
    """The normal to the right of a side at its node, in the node's frame."""
    tangent = row(chords, nodes.stars[node, slot])
    if nodes.degrees[node] == 2:
        tangent = minus(tangent, row(chords, nodes.stars[node, 1 - slot]))
    omega = cross(unit(tangent), row(nodes.normals, node))
    return dot(omega, row(frames.first, node)), dot(omega, row(frames.second, node))


@helper
def _carried_back(network: Network, nodes: Nodes, chords: NDArray, side: int, vector: Vector) -> Vector:
    """A vector at the far node of a side, as seen from its near node with any fold opened out."""
    near, far = network.origins[side], network.origins[side ^ 1]
    if not is_folded(nodes, near, far):
        return vector
    near_normal, far_normal = row(nodes.normals, near), row(nodes.normals, far)
    near_right = unit(cross(row(chords, side), near_normal))
    far_right = unit(cross(far_normal, row(chords, side ^ 1)))
    onward = times(cross(near_normal, near_right), dot(vector, cross(far_normal, far_right)))
    return plus(onward, times(near_right, dot(vector, far_right)))


@kernel
def _assemble(
    network: Network,
    nodes: Nodes,
    chords: NDArray,
    frames: _Frames,
    sigma: float,
    loads: NDArray,
    drags: NDArray,
    friction: float,
    reaches: NDArray,
    system: System,
) -> None:
    diagonal, couplings, right = system
    for node in range(len(network.faces)):
        first, second, degree = row(frames.first, node), row(frames.second, node), nodes.degrees[node]
        for slot in range(degree):
            side = nodes.stars[node, slot]
            chord, other = row(chords, side), network.origins[side ^ 1]
            stiffness = sigma / norm(chord)
            x, y = _omega(nodes, chords, frames, node, slot)
            right[node, 0] += loads[side] * x + stiffness * dot(chord, first)
            right[node, 1] += loads[side] * y + stiffness * dot(chord, second)
            for column in range(2):
                axis = row(frames.second if column else frames.first, other)
                pull = times(_carried_back(network, nodes, chords, side, axis), -stiffness)
                couplings[side, column], couplings[side, 2 + column] = dot(first, pull), dot(second, pull)
            diagonal[node, 0] += stiffness + friction * drags[side]
            diagonal[node, 3] += stiffness + friction * drags[side]
        for slot in range(degree):
            x, y = _omega(nodes, chords, frames, node, slot)
            # A time step short enough for the whole force on the node to carry it no further than its reach.
            force = abs(x * right[node, 0] + y * right[node, 1])
            drag = drags[nodes.stars[node, slot]] + force / (degree * reaches[node])
            diagonal[node, 0] += drag * x * x
            diagonal[node, 1] += drag * x * y
            diagonal[node, 2] += drag * x * y
            diagonal[node, 3] += drag * y * y
