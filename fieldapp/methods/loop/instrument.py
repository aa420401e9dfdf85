from fieldapp.methods.loop.method import Lcr as Lcr  # SHIM
