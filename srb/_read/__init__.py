"""Read: files, downloads and shipped data become checked data frames."""
