"""One format a file, each giving a lazy Dataset with nothing decoded. Files named _* are their parts."""
