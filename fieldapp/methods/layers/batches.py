from fieldapp.methods.layers.models import Item as Item  # SHIM
from fieldapp.methods.layers.models import batches as batches  # SHIM
