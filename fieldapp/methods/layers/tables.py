from fieldapp.methods.layers.interpretation import earth_table as earth_table  # SHIM
from fieldapp.methods.layers.interpretation import marks_legend as marks_legend  # SHIM
from fieldapp.methods.layers.interpretation import ranges_table as ranges_table  # SHIM
from fieldapp.methods.layers.interpretation import smooth_table as smooth_table  # SHIM
