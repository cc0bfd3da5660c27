"""The default restoration against filters that are tuned on the truth, and its solver against libraries.

    python -m benchmarks.restoration [DATA_FOLDER] [--only noise gaps flat solver] [--seed 1]

Real fields stand in for the truth. They are looked for by name anywhere under the folder, and those that are
not there are left out. Errors are root mean squares, weighted by area. Times are the processor's.
"""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import cg, splu
from skimage.restoration import denoise_nl_means, denoise_tv_chambolle, inpaint_biharmonic

import geoseg
from geoseg.restoration.diffusion import Diffusion
from geoseg.restoration.network import link_nodes
from tests.restoration.cases import globe
from tests.scenes import Scene

FIELDS = {
    "Longwave radiation (MERRA)": ("MERRA*201401*.nc", {"variable": "lwtup"}),
    "Net radiation (CERES)": ("CERES_NETFLUX_M_2015-07-01_rgb_1440x720.TIFF", {}),
    "Vegetation (MODIS)": ("MOD_NDVI_M_2025-02-01.csv", {}),
    "Sea ice (NSIDC)": ("nt_20201024_f18_nrt_s.tif", {}),
    "Wind (ERA-Interim)": ("eraint_uvz.nc", {"variable": "v", "select": {"month": 7, "level": 850}}),
    "Sea temperature (IPSL)": ("tos_O1_2001-2002.nc", {"time": 6}),
    "Albedo (MODIS)": ("MCD43C3_M_BSA_2022-06-01_rgb_720x360.SS.CSV", {}),
    "Relief (WRF)": ("geo_em_d01_polarstereo.nc", {"variable": "HGT_M"}),
}
NOISE = 0.25  # of the field's deviation
CLOUD_COVER, CLOUD_SIZE = 0.25, 3  # a share, and pixels


def timed(function, *arguments, **options):
    start = time.process_time()
    return function(*arguments, **options), time.process_time() - start


def nearest(values):
    _, places = ndimage.distance_transform_edt(np.isnan(values), return_indices=True)
    return values[tuple(places)]


def blurred(values, width):
    sums, weights = (
        ndimage.gaussian_filter(each, width) for each in (np.nan_to_num(values), 1.0 * ~np.isnan(values))
    )
    return np.divide(sums, weights, out=nearest(values), where=weights > 0)


def scores(fields, truth, where, peers):
    """geoseg's error over the least of the peers', and the share within two standard errors."""
    areas = fields.cell_area.values[where]
    ours = np.where(np.isnan(fields.restored), nearest(fields.original.values), fields.restored)
    errors = [np.sqrt(np.average((each - truth)[where] ** 2, weights=areas)) for each in (ours, *peers)]
    covered = np.abs(ours - truth) < 2 * fields.restored_error.values
    return errors[0] / min(errors[1:]), covered[where].mean()


def with_noise(truth, seed):
    """Also the time over that of non-local means, and the change to the field as it came, in percent."""
    truth = truth / float(NOISE * truth.std())
    noisy = truth + np.random.default_rng(seed).normal(size=truth.shape)
    result, whole = geoseg.segment(noisy, 4, restoration_error=True), nearest(noisy.values)
    seconds = timed(result.restore)[1]
    means = [timed(denoise_nl_means, whole, 5, 6, strength, sigma=1) for strength in (0.4, 0.6, 0.8, 1.1)]
    peers = [
        *(image for image, _ in means),
        *(denoise_tv_chambolle(whole, weight=weight) for weight in (0.3, 0.5, 0.8, 1.2, 2, 3)),
        *(blurred(noisy.values, width) for width in np.geomspace(0.35, 4, 8)),
    ]
    change = float(np.sqrt(((geoseg.segment(truth, 4).restore() - truth) ** 2).mean()) / truth.std())
    found = scores(result.to_dataset(), truth.values, np.isfinite(truth.values), peers)
    return *found, seconds / min(each for _, each in means), 100 * change


def with_gaps(truth, seed):
    clouds = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=truth.shape), CLOUD_SIZE)
    hidden = (clouds > np.quantile(clouds, 1 - CLOUD_COVER)) & np.isfinite(truth.values)
    gappy = truth.where(~hidden)
    pixel_km = np.sqrt(float(geoseg.segment(gappy, 1).to_dataset().cell_area.max())) / 1000
    result = geoseg.segment(gappy, 4, fill_gaps_km=40 * pixel_km, restoration_error=True)
    whole, missing = nearest(gappy.values), np.isnan(gappy.values)
    near = ndimage.distance_transform_edt(missing) <= 4 * CLOUD_SIZE
    peers = [whole, inpaint_biharmonic(whole, missing & near)]
    peers += [blurred(gappy.values, width) for width in (1, 1.5, 2, 3)]
    return scores(result.to_dataset(), truth.values, hidden, peers)


def real_table(measure, columns, folder, seed):
    print("\n| Field |", *(f"{name} |" for name in columns), "\n" + "|---" * (len(columns) + 1) + "|")
    ratios = []
    for name, (pattern, options) in FIELDS.items():
        if path := min(folder.rglob(pattern), default=None):
            row = measure(geoseg.open_raster(path, **options).astype(float), seed)
            print(f"| {name} |", *(f"{each:.2f} |" for each in row), flush=True)
            ratios.append(row[0])
    print(f"Geometric mean of {len(ratios)}: {np.exp(np.mean(np.log(ratios))):.2f}")


def flat_table(seed):
    print("\n| Flat regions | Error over total variation's | Covered |\n|---|---|---|")
    for count in (2, 4, 6):
        scene = Scene(count, seed)
        truth = scene.clean(360, drift=0.15)
        field = scene.noisy(truth, 0.5)
        peers = [denoise_tv_chambolle(field.values, weight=each) for each in (0.4, 0.55, 0.7, 0.9, 1.2, 1.6)]
        fields = geoseg.segment(field, count, restoration_error=True).to_dataset()
        print(f"| {count} |", *(f"{each:.2f} |" for each in scores(fields, truth, np.isfinite(truth), peers)))


def solver_table(seed):
    """The libraries stop at a residual of 10⁻³, which is looser than geoseg's solver does."""
    import pyamg

    grid = globe(0.5)
    links, masses = grid.links(), grid.cell_areas.ravel() / grid.cell_areas.max()
    values = np.random.default_rng(seed).normal(size=(len(masses), 1))
    pairs = sparse.csr_matrix((links[2], links[:2]), (len(masses),) * 2)
    stiffness, side = sparse.csgraph.laplacian(pairs + pairs.T), masses * values[:, 0]
    peers = {
        "pyamg": lambda matrix: pyamg.ruge_stuben_solver(matrix).solve(side, tol=1e-3, accel="cg"),
        "SciPy's cg": lambda matrix: cg(matrix, side, rtol=1e-3, M=sparse.diags(1 / matrix.diagonal())),
        "SciPy's splu": lambda matrix: splu(matrix.tocsc(), "MMD_AT_PLUS_A").solve(side),
    }
    print("\n| Length in pixels |", *(f"{name} |" for name in peers), "\n|---|---|---|---|")
    for length in (2.0, 20.0):
        ours = min(timed(Diffusion(link_nodes(links, masses)).smooth, values, length)[1] for _ in range(2))
        matrix = (sparse.diags(masses) + length**2 * stiffness).tocsr()
        print(f"| {length:g} |", *(f"{timed(peer, matrix)[1] / ours:.0f} |" for peer in peers.values()))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--only", nargs="+", default=["noise", "gaps", "flat", "solver"])
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    warnings.simplefilter("ignore", geoseg.GeosegWarning)
    geoseg.segment(Scene(2).field(30)).restore()  # loads the compiled code
    if given.folder and "noise" in given.only:
        columns = "Error", "Covered", "Time", "Change without noise, %"
        real_table(with_noise, columns, given.folder, given.seed)
    if given.folder and "gaps" in given.only:
        real_table(with_gaps, ("Error", "Covered"), given.folder, given.seed)
    if "flat" in given.only:
        flat_table(given.seed)
    if "solver" in given.only:
        solver_table(given.seed)


if __name__ == "__main__":
    main()
