"""Files and arrays larger than memory, in overlapping blocks of whole traces.

`files.transform_file` opens, arranges, learns, filters and writes. `arrays.transform_blocks` shares
its planning and blending. Neither is imported here, so that arrays need no segyio.
"""
