"""Plans chunks, runs them on threads or Dask, and joins the results."""
