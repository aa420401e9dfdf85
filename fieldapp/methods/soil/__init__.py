"""The magnetic susceptibility of soils, by horizon. It is the method to copy for a new one.

Start with `method`, which is all that the rest of the program sees. `setup` and `values` say what
is stored. A reading comes from `instrument` or `typed_input`. `reduction` corrects it by `drift`
and judges it by `checks`. `station` offers the outcome to the front ends, as the objects of
`results`, with `plots` and `plot_statistics`. `formats` reads and writes files.
"""
