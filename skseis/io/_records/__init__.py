"""DAS, miniSEED, SAC and SEG-2: a reader and a writer for each, onto one `Description`."""
