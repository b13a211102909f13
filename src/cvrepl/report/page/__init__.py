"""A proof as one self-contained web page. Python gives the data; the scripts beside it draw the page."""
