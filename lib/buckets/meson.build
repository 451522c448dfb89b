core_sources += files('buckets.c', 'rebalance.c')
