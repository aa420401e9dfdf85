"""Field acquisition, quality control and interpretation for geophysical crews.

The commands and their JSON are the public interface. The Python modules are internal.
"""

import logging

__version__ = "0.1.0"

logging.getLogger(__name__).addHandler(logging.NullHandler())
