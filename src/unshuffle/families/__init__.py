"""Models of the response, one a file. A fitter is handed one, bound to the responses."""
