"""The names that formats and their decoding agree on."""

COLORS = ("red", "green", "blue")
LATITUDE_NAMES = ("lat", "latitude", "lats", "latitudes", "nav_lat", "xlat", "tlat", "geolat", "lat_rho")
LONGITUDE_NAMES = (
    *("lon", "longitude", "long", "lng", "lons", "longitudes"),
    *("nav_lon", "xlong", "tlong", "tlon", "geolon", "lon_rho"),
)
