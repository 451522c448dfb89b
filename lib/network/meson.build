core_sources += files('address.c')
planning_sources += files('demand_models.c', 'generate.c', 'names.c', 'network.c')
planning_dependencies += cc.find_library('unistring', has_headers: 'unicase.h')
