"""The model of `ebcore diversity`: each pool's spectrum of carriers, on the error model of `call`."""
