"""Sources in, judged and interpreted stations out: what the front ends and the reports call."""
