planning_sources += files('baselines.c', 'graph.c', 'peft.c', 'plan.c', 'routing.c')
