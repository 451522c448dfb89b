planning_sources += files('plan_file.c')
