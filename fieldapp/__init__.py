"""Field acquisition, quality control and interpretation for geophysical crews.

The commands and their JSON are the public interface. The Python modules are internal.
"""

__version__ = "0.1.0"
