"""One reader for each file format. `formats` picks among them."""
