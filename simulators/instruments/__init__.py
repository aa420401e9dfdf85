"""An instrument per file, each speaking its protocol over a ground."""
