"""The report of a run: `histograms` and `content` say what is in it, `plots` draws, `html` and `pdf` lay it out."""
