"""What a trace records and what it does not: scale, mutes, null values and dead traces."""
