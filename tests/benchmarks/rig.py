"""What the benchmarks share: one core, and the peer."""

import os
import tempfile
import time

os.environ |= {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "LC_ALL": "C.UTF-8"}
# An installed program starts from compiled files, as the peers do.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
_home = tempfile.TemporaryDirectory()
os.environ["FIELDAPP_HOME"] = _home.name
if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def pygimli_fit(ab2_m, mn2_m, rhoa_ohmm, layers):
    """Fit with VESManager at the settings of its own example. Return seconds and the response."""
    import logging

    import numpy as np
    from pygimli.physics import VESManager

    logging.disable(logging.CRITICAL)
    began = time.perf_counter()
    manager = VESManager(verbose=False)
    manager.invert(
        np.array(rhoa_ohmm),
        np.full(len(rhoa_ohmm), 0.03),
        ab2=np.array(ab2_m),
        mn2=np.array(mn2_m),
        nLayers=layers,
        lam=1000,
        lambdaFactor=0.8,
        verbose=False,
    )
    return time.perf_counter() - began, np.array(manager.inv.response)
