from fieldapp.methods.ves.observations import LEAST_RESPONSE_OHMM as LEAST_RESPONSE_OHMM  # SHIM
from fieldapp.methods.ves.observations import Observations as Observations  # SHIM
from fieldapp.methods.ves.observations import segment_key as segment_key  # SHIM
