from fieldapp.methods.ves.fieldwork import default_plan as default_plan  # SHIM
from fieldapp.methods.ves.fieldwork import movement as movement  # SHIM
from fieldapp.methods.ves.fieldwork import profile_plan as profile_plan  # SHIM
