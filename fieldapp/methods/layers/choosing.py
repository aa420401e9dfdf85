from fieldapp.methods.layers.fitting import earns_a_layer as earns_a_layer  # SHIM
from fieldapp.methods.layers.fitting import fewest_that_fit as fewest_that_fit  # SHIM
from fieldapp.methods.layers.fitting import is_hopeful as is_hopeful  # SHIM
