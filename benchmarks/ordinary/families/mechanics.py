"""Forces and moments in robots, aircraft and masonry, in SI units."""

import numpy as np
from numpy.random import Generator

from benchmarks.ordinary.builder import Builder
from benchmarks.ordinary.matrices import each, row_sums
from benchmarks.ordinary.moving import moving
from benchmarks.ordinary.problem import Problem
from benchmarks.ordinary.series import drift, wander, windows


def grasp_forces(length: int, rng: Generator) -> Problem:
    """The lightest squeeze with which four fingers hold a can that is tipped and shaken. Friction cones have eight
    edges, and a finger that lifts to move can let the can slip."""
    fingers, edges, friction = 4, 8, 0.5
    around = np.radians([0, 150, 180, 210])
    inward = -np.column_stack([np.cos(around), np.sin(around), np.zeros(fingers)])
    contacts = -0.033 * inward + np.outer([0, 0.025, 0, -0.025], [0, 0, 1])
    turn = 2 * np.pi * np.arange(edges)[:, None, None] / edges
    rays = inward + friction * (np.cos(turn) * np.cross([0, 0, 1], inward) + np.sin(turn) * [0, 0, 1])
    wrenches = np.concatenate([rays, np.cross(contacts, rays)], axis=2).transpose(2, 1, 0).reshape(6, -1)
    tilt = 1.2 * (1 - np.cos(0.04 * np.arange(length)))  # as in pouring
    weight = 0.38 * (9.81 * np.column_stack([0 * tilt, np.sin(tilt), np.cos(tilt)]) + 2 * wander(rng, length, 3, 0.8))
    load = np.hstack([weight, np.cross([0, 0, -0.012], weight)])
    lifted = np.repeat(rng.random((length, fingers)) < [0, 0.06, 0.06, 0.06], 8, axis=0)[:length]  # never the thumb
    lp = Builder()
    along_edge = lp.columns(fingers * edges, cost=0.01)
    squeeze = lp.columns(1, cost=1)
    lp.equal({along_edge: wrenches}, moving(load))
    lp.between({along_edge: row_sums(fingers, edges)}, moving(0.5 * ~lifted), moving(15.0 * ~lifted))
    lp.at_most({along_edge: row_sums(fingers, edges), squeeze: -np.ones((fingers, 1))})
    return lp.problem()


def control_allocation(length: int, rng: Generator) -> Problem:
    """Nine surfaces give the roll, pitch and yaw that the pilot asks for, in N m, with the least deflection in
    radians. Rate limits leave each only a narrow window around its last position."""
    left = np.array([[4.1e5, -1.2e5, 2.2e4], [2.9e5, -2.4e5, 1.1e4], [6e4, -7.8e5, 3.5e4], [2e4, 3.3e5, -4e4]])
    effectiveness = np.vstack([left, left * [-1, 1, -1], [5.5e4, 0, -3.6e5]]).T
    travel = np.radians([25, 25, 30, 20, 25, 25, 30, 20, 30])
    step = 0.02 * np.radians([80, 80, 60, 50, 80, 80, 60, 50, 100])
    asked = wander(rng, length + 1, 3, 0.998) * [1.6e5, 3e5, 6e4]
    last = np.clip(asked[:-1] @ np.linalg.pinv(effectiveness).T, -travel, travel).astype(np.float32)
    lp = Builder()
    lowest, highest = moving(np.maximum(last - step, -travel)), moving(np.minimum(last + step, travel))
    deflection = lp.columns(9, lower=lowest, upper=highest)
    size = lp.columns(9, cost=1)
    over, under = (lp.columns(3, cost=[1, 2, 0.5]) for _ in range(2))
    lp.equal({deflection: effectiveness, over: -1, under: 1}, moving(asked[1:].astype(np.float32)))
    lp.at_least({size: 1, deflection: -1})
    lp.at_least({size: 1, deflection: 1})
    return lp.problem()


def biped_walking(length: int, rng: Generator) -> Problem:
    """The sideways jerk of a walking robot that keeps its zero-moment point under the planned feet, over a preview
    of 1.6 s. After a hard push no such motion exists."""
    steps, period, height = 32, 0.05, 0.8
    advance = np.array([[1, period, period**2 / 2], [0, 1, period], [0, 0, 1]])
    push = np.array([period**3 / 6, period**2 / 2, period])
    pressure = np.array([1, 0, -height / 9.81])
    powers = np.array([np.linalg.matrix_power(advance, count) for count in range(steps + 1)])
    from_jerk = sum(np.eye(steps, k=-lag) * (pressure @ powers[lag] @ push) for lag in range(steps))
    tick = np.arange(length + steps + 1)
    both_feet = tick % 16 < 3
    foot = np.where(both_feet, 0, 0.09 * (-1) ** (tick // 16))
    reach = np.where(both_feet, 0.135, 0.045)
    phase, pace = np.pi * (tick[:length] - 1) / 16, np.pi / (16 * period)
    sway = 0.045 * np.column_stack([np.sin(phase), pace * np.cos(phase), -(pace**2) * np.sin(phase)])
    shoves = np.outer(rng.normal(0, 0.3, length) * (rng.random(length) < 0.15), [0, 1, 0])
    state = moving(sway + shoves + rng.normal(0, [0.002, 0.01, 0.05], (length, 3)))
    planned = moving(windows(foot[1:], length, steps)) - pressure @ powers[1:] @ state
    lp = Builder()
    leftward, rightward = (lp.columns(steps, cost=1e-3, upper=150) for _ in range(2))
    margin = moving(windows(reach[1:], length, steps))
    left_of_centre, right_of_centre = (lp.columns(steps, cost=1, upper=margin) for _ in range(2))
    lp.equal({leftward: from_jerk, rightward: -from_jerk, left_of_centre: -1, right_of_centre: 1}, planned)
    # The capture point must end between the feet, or the robot falls just beyond the preview.
    capture = np.array([1, np.sqrt(height / 9.81), 0])
    ending, coasting = capture @ (powers[:steps][::-1] @ push).T, capture[None] @ powers[steps] @ state
    lp.between({leftward: ending, rightward: -ending}, -0.09 - coasting, 0.09 - coasting)
    return lp.problem()


def masonry_arch(length: int, rng: Generator) -> Problem:
    """The axle load in kN that brings down a stone bridge, as the axle crosses it and the fill varies. Joints take
    no tension and may slide. An axle beyond the span never brings it down, so the load is unbounded."""
    blocks, radius, ring, friction = 30, 5.0, 0.65, 0.6
    angle = np.radians(np.linspace(160, 20, blocks + 1))
    radial = np.column_stack([np.cos(angle), np.sin(angle)])
    normal = np.column_stack([np.sin(angle), -np.cos(angle)])
    # A joint carries a thrust at its inner and its outer edge, and a shear. Moments are about the centre of the arch.
    actions = np.zeros((blocks + 1, 3, 3))
    actions[:, :2] = np.stack([normal, normal, radial], axis=2)
    actions[:, 2, :2] = -radius, -radius - ring
    balance = sum(sign * np.kron(np.eye(blocks, blocks + 1, k=side), np.eye(3)) for side, sign in ((0, 1), (1, -1)))
    balance = np.einsum("rjk,jkf->rjf", np.reshape(balance, (-1, blocks + 1, 3)), actions).reshape(3 * blocks, -1)
    middle = (angle[1:] + angle[:-1]) / 2
    x, y = (radius + ring / 2) * np.cos(middle), (radius + ring / 2) * np.sin(middle)
    downward = np.vstack([np.outer([0, -1, -arm], np.eye(blocks)[block]) for block, arm in enumerate(x)])
    stone = 23 * ring * (radius + ring / 2) * (angle[0] - angle[1])
    fill = (radius + ring + 0.5 - y) * np.diff((radius + ring) * np.cos(angle)) * moving(drift(rng, length, 18, 0.08))
    axle = (3 + 0.13 * np.arange(length)[:, None]) % 11.5 - 5.75
    under_axle = (np.abs(x - axle).argsort().argsort() < 3) & (np.abs(axle) < x[-1] + 0.3)
    lp = Builder("max")
    forces = lp.columns(3 * (blocks + 1), lower=np.tile([0, 0, -np.inf], blocks + 1))
    load = lp.columns(1, cost=1)
    carried = lp.columns(blocks)
    lp.equal({forces: balance, carried: downward}, -(downward @ (fill + stone)))
    lp.at_most({forces: each(blocks + 1, [[-friction, -friction, 1], [-friction, -friction, -1]])})
    lp.at_most({forces: each(blocks + 1, [[1, 1, 0]])}, 4000 * ring)  # crushing
    # The three blocks nearest the axle take a third each. Over an abutment, the ground takes it all.
    lp.between({carried: 1, load: -np.full((blocks, 1), 1 / 3)}, moving(np.where(under_axle, 0, -1e30)), 0)
    lp.at_most({carried: 1}, moving(np.where(under_axle, 1e30, 0)))
    return lp.problem()


FAMILIES = (
    grasp_forces,
    control_allocation,
    biped_walking,
    masonry_arch,
)
