"""The lock to hold while a NetCDF file is open: the netCDF and HDF5 libraries are not safe under threads."""

import threading

NETCDF_LOCK = threading.RLock()
