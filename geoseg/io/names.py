"""The names that formats and their decoding agree on."""

COLORS = ("red", "green", "blue")
LATITUDE_NAMES = (
    *("lat", "latitude", "lats", "latitudes"),
    *("nav_lat", "xlat", "tlat", "geolat", "lat_rho", "xlat_m", "xlat_u", "xlat_v"),
)
LONGITUDE_NAMES = (
    *("lon", "longitude", "long", "lng", "lons", "longitudes"),
    *("nav_lon", "xlong", "tlong", "tlon", "geolon", "lon_rho", "xlong_m", "xlong_u", "xlong_v"),
)

# Attributes by which a format speaks of one variable. They count only once that is chosen.
NOTE, DOUBT = "geoseg_note", "geoseg_doubt"  # lines to note, and to warn of
CLOCK = "geoseg_clock"  # the name of dates that are this variable's alone
DEFAULT_FILL = "geoseg_default_fill"  # the version of a Zarr array whose fill value is 0
