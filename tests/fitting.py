"""Fit options from flat keywords."""

from fieldapp.methods.fit_options import FitOptions, LayerOptions, StartingModel


def fit_options(layers=None, **options):
    def taken(*keys):
        return {key: options.pop(key) for key in keys if key in options}

    layering = LayerOptions(layers, **taken("smooth", "stitch", "anisotropic", "partners"))
    start = StartingModel(**taken("given", "refine", "automatic"))
    return FitOptions(layers=layering, start=start, **options)
