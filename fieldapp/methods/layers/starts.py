from fieldapp.methods.layers.fitting import MOST_PLACED as MOST_PLACED  # SHIM
from fieldapp.methods.layers.fitting import Curve as Curve  # SHIM
from fieldapp.methods.layers.fitting import curve_starts as curve_starts  # SHIM
from fieldapp.methods.layers.fitting import distinct as distinct  # SHIM
from fieldapp.methods.layers.fitting import even_start as even_start  # SHIM
from fieldapp.methods.layers.fitting import split_layers as split_layers  # SHIM
from fieldapp.methods.layers.fitting import split_starts as split_starts  # SHIM
