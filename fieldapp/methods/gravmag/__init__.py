"""What magnetics and gravity share: the forward model, and bodies from local anomalies."""
