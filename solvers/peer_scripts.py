"""The scripts that a user of another library would write, to be timed as whole processes. None imports femspline.

python peer_scripts.py pykrige STATIONS.csv GRID.nc
python peer_scripts.py gpboost TRAINING.csv POINTS.csv RESULTS.csv
"""

import sys

import numpy as np
import pandas


def pykrige(stations: str, grid: str) -> None:
    import xarray
    from pykrige.ok import OrdinaryKriging

    lon, lat, values = pandas.read_csv(stations).to_numpy().T
    nodes = {"lat": np.linspace(lat.min(), lat.max(), 200), "lon": np.linspace(lon.min(), lon.max(), 200)}
    model = OrdinaryKriging(lon, lat, values, "spherical", coordinates_type="geographic")
    mean, _ = model.execute("grid", nodes["lon"], nodes["lat"])
    xarray.DataArray(np.asarray(mean), nodes, name="value").to_netcdf(grid)


def gpboost(training: str, points: str, results: str) -> None:
    from gpboost import GPModel

    def in_space(table: pandas.DataFrame) -> np.ndarray:
        lon, lat = np.radians(table[["lon", "lat"]].to_numpy()).T
        return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])

    known = pandas.read_csv(training)
    wanted = pandas.read_csv(points)
    model = GPModel(
        gp_coords=in_space(known), cov_function="matern", cov_fct_shape=0.5, gp_approx="vecchia", num_neighbors=20
    )
    model.fit(known["value"].to_numpy(), X=np.ones((len(known), 1)))
    model.set_prediction_data(num_neighbors_pred=100)
    result = model.predict(gp_coords_pred=in_space(wanted), X_pred=np.ones((len(wanted), 1)), predict_var=True)
    wanted.assign(mean=result["mu"], std=np.sqrt(result["var"])).to_csv(results, index=False)


if __name__ == "__main__":
    SCRIPTS = {"pykrige": pykrige, "gpboost": gpboost}
    SCRIPTS[sys.argv[1]](*sys.argv[2:])  # type: ignore[operator]
