unit_tests += [['kernel-weights', files('test_weights.c'), core_dep]]
