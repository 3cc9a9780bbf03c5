"""Files that follow one another in time, filtered as one record.

`strands` reads what each file holds, and `joining` links those strands into records. `samples`
reads a record at any time, less its `baseline`, and `activity` says when it is quiet. `windows`
cuts it in time and across channels, and `record` filters those. `series` hands each file its part
of the result.
"""
