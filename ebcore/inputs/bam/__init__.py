"""BAM, CRAM and SAM: `locating` makes a file ready, and `chunks` counts its reads."""
