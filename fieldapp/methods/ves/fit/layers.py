from fieldapp.methods.ves.inversion import VesFit as VesFit  # SHIM
from fieldapp.methods.ves.inversion import fit_fewest_layers as fit_fewest_layers  # SHIM
from fieldapp.methods.ves.inversion import fit_from as fit_from  # SHIM
from fieldapp.methods.ves.inversion import fit_layers as fit_layers  # SHIM
