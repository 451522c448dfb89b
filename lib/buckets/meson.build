core_sources += files('buckets.c')
