"""The options, declared once. `geoseg --help` reads them, so nothing here imports a library at its top."""
