core_sources += files('address.c')
planning_sources += files('network.c')
