core_sources += files('buckets.c', 'kernel_weights.c', 'rebalance.c')
