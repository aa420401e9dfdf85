from fieldapp.methods.layers.models import DcModel  # SHIM

checked_model = DcModel.checked  # SHIM
