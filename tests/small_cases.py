"""Small cases and measurements that the precursor's tests share."""

import numpy as np
import xarray as xr

from precursor import load_case

# nx, ny and nz all differ, and so do the spacings: a swapped axis cannot pass.
SHRUNKEN = {"grid.cells": [12, 10, 14], "grid.first_spacing": 16.0, "time.end": 120.0, "time.average_from": 60.0}


def ideal_case(**overrides):
    """No rotation, stress, viscosity, damping or noise, on a stretched grid in double precision."""
    tables = {
        "grid": {"size": [60.0, 40.0, 30.0], "cells": [12, 10, 14], "first_spacing": 1.0},
        "time": {"end": 1.0},
        "wind": {"geostrophic": [0.0, 0.0], "coriolis": 0.0},
        "surface": {"model": "free-slip"},
        "closure": {"model": "none"},
        "damping": {"rate": 0.0},
        "initial": {"temperature_noise": 0.0, "velocity_noise": 0.0},
        "numerics": {"precision": "double"},
    }
    return load_case(tables, {key.replace("__", "."): value for key, value in overrides.items()})


def shrunken_gabls(**overrides):
    return load_case("gabls1", SHRUNKEN | {key.replace("__", "."): value for key, value in overrides.items()})


def as_flags(settings):
    return [word for key, value in settings.items() for word in ("--set", f"{key}={value}")]


def last_state(folder):
    return xr.load_dataset(max((folder / "checkpoints").iterdir()))


def stir(simulation, seed=0, mean=0.0, heat=0.5):
    random, shape = np.random.default_rng(seed), simulation.flow.u.shape
    u, v, w, theta = random.uniform(-1, 1, (4, *shape))
    simulation.set_fields(u=lambda *_: mean + u, v=lambda *_: v, w=lambda *_: w, theta=lambda *_: 300 + heat * theta)


def divergence(flow):
    grid = flow.grid
    u, v, w = (np.asarray(component, float) for component in (flow.u, flow.v, flow.w))
    return (
        (np.roll(u, -1, 2) - u) / grid.dx
        + (np.roll(v, -1, 1) - v) / grid.dy
        + np.diff(w, axis=0, append=0) / grid.dz[:, None, None]
    )


def column_sum(flow, values):
    return values.mean((1, 2)) @ flow.grid.dz


def kinetic_energy(flow):
    return (column_sum(flow, flow.u**2 + flow.v**2) + (flow.w**2).mean((1, 2)) @ flow.grid.dz_face[:-1]) / 2


def total_energy(flow):
    """Kinetic plus potential, in `ideal_case`."""
    return kinetic_energy(flow) - 9.81 / 300 * column_sum(flow, (flow.theta - 300) * flow.grid.z[:, None, None])


def orders(errors):
    """The orders of convergence between successive halvings."""
    return np.log2(np.array(errors[:-1]) / errors[1:])
