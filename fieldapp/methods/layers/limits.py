from fieldapp.methods.layers.fitting import EXPLAINED as EXPLAINED  # SHIM
from fieldapp.methods.layers.fitting import HOPELESS as HOPELESS  # SHIM
from fieldapp.methods.layers.fitting import LAYER_BY_CHANCE as LAYER_BY_CHANCE  # SHIM
from fieldapp.methods.layers.fitting import RANGE_ALLOWANCE as RANGE_ALLOWANCE  # SHIM
from fieldapp.methods.layers.fitting import THICKEST as THICKEST  # SHIM
from fieldapp.methods.layers.fitting import THINNEST as THINNEST  # SHIM
from fieldapp.methods.layers.fitting import UNKNOWN as UNKNOWN  # SHIM
from fieldapp.methods.layers.fitting import UNRESOLVED_FACTOR as UNRESOLVED_FACTOR  # SHIM
